//! Tests of the `whilst` command and library. They share one binary, since each links Cranelift.

mod am;
mod bytecode;
mod cases;
mod command;
mod confined;
mod damage;
mod derivations;
mod docs;
mod facts;
mod fuzz;
mod grade;
mod install;
mod kernel;
mod laws;
mod library;
mod marking;
mod outlines;
mod playground;
mod proofs;
mod properties;
mod schemes;
mod serve;
mod soundness;
mod support;
mod tiers;
mod views;
