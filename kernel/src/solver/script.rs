//! Terms and formulas in SMT-LIB. Every name is made up here, so a user's can collide with nothing.

use crate::logic::{Atom, Formula, Function, Monomial, Shape, Term};
use rustc_hash::FxHashMap;
use whilst_domain::Int;

/// SMT-LIB's `div` and `mod` keep the remainder positive, so a negative dividend is turned round.
pub const DEFINITIONS: &str = "\
(define-fun quot ((a Int) (b Int)) Int (ite (>= a 0) (div a b) (- (div (- a) b))))
(define-fun rest ((a Int) (b Int)) Int (ite (>= a 0) (mod a b) (- (mod (- a) b))))
(declare-fun Factorial (Int Int) Int) (declare-fun Input (Int Int) Int)
(declare-fun Power (Int Int) Int) (declare-fun Gcd (Int Int) Int) (declare-fun Fibonacci (Int Int) Int)
(declare-fun Defined (Int Int) Int) (declare-fun BitAnd (Int Int) Int) (declare-fun AppendLine (Int Int) Int)
(declare-fun Div (Int Int) Int) (declare-fun Mod (Int Int) Int) (declare-fun Product (Int Int) Int)
(declare-fun Choice (Int Int) Int) (declare-fun Append (Int Int) Int)
(declare-fun Havoc (Int Int) Int) (declare-fun AnyIndex (Int Int) Int) (declare-fun Meta (Int Int) Int)
(declare-fun Select (Int Int) Int) (declare-fun Update (Int Int) Int) (declare-fun Pair (Int Int) Int)
";

#[derive(Default)]
pub struct Script {
    /// Integers of which nothing is known, each with what it stands for.
    pub unknowns: Vec<(String, Atom)>,
    /// A name, its sort and its meaning, each after those that it uses.
    pub definitions: Vec<(String, &'static str, String)>,
    /// Whether a product of unknowns is just another unknown, and a division by one some function.
    forgets_products: bool,
    products: FxHashMap<Monomial, String>,
    /// Whether each use of a function that the solver knows nothing of is just some integer.
    forgets_functions: bool,
    pub(super) is_nonlinear: bool,
    atoms: FxHashMap<Atom, String>,
    formulas: FxHashMap<Formula, String>,
}

fn numeral(value: &Int) -> String {
    if *value < Int::ZERO { format!("(- {})", -value) } else { value.to_string() }
}

pub fn applied(head: &str, arguments: &[String]) -> String {
    if arguments.is_empty() { head.into() } else { format!("({head} {})", arguments.join(" ")) }
}

fn combined(operator: &str, operands: Vec<String>) -> String {
    if operands.len() == 1 { operands.concat() } else { applied(operator, &operands) }
}

impl Script {
    pub fn without_functions() -> Self {
        Self { forgets_functions: true, ..Self::default() }
    }

    pub(super) fn linear() -> Self {
        Self { forgets_products: true, ..Self::default() }
    }

    fn unknown(&mut self, atom: Atom) -> String {
        let name = format!("v{}", self.unknowns.len());
        self.unknowns.push((name.clone(), atom));
        name
    }

    fn define(&mut self, sort: &'static str, meaning: String) -> String {
        let name = format!("d{}", self.definitions.len());
        self.definitions.push((name.clone(), sort, meaning));
        name
    }

    fn atom(&mut self, atom: Atom) -> String {
        if let Some(known) = self.atoms.get(&atom) {
            return known.clone();
        }
        let name = match atom {
            Atom::Var(_) | Atom::Forall(..) | Atom::Bound(_) => self.unknown(atom),
            Atom::If(test, then, otherwise) => {
                let meaning =
                    applied("ite", &[self.formula(test), self.term(then), self.term(otherwise)]);
                self.define("Int", meaning)
            }
            Atom::Apply(function, left, right) => {
                let is_nonlinear = function == Function::Product
                    || right.constant().is_none()
                        && matches!(function, Function::Div | Function::Mod);
                let head = match function {
                    _ if is_nonlinear && self.forgets_products => Some(format!("{function:?}")),
                    Function::Div => Some("quot".into()),
                    Function::Mod => Some("rest".into()),
                    Function::Product => Some("*".into()),
                    _ => (!self.forgets_functions).then(|| format!("{function:?}")),
                };
                self.is_nonlinear |= is_nonlinear && !self.forgets_products;
                let arguments = [self.term(left), self.term(right)];
                match head {
                    Some(head) => self.define("Int", applied(&head, &arguments)),
                    None => self.unknown(atom),
                }
            }
        };
        self.atoms.insert(atom, name.clone());
        name
    }

    fn factors(&mut self, monomial: &Monomial) -> Vec<String> {
        let Some(first) =
            monomial.atoms().next().filter(|_| self.forgets_products && monomial.degree() > 1)
        else {
            self.is_nonlinear |= monomial.degree() > 1;
            return monomial.atoms().map(|atom| self.atom(atom)).collect();
        };
        let name = self.products.get(monomial).cloned().unwrap_or_else(|| self.unknown(first));
        self.products.insert(monomial.clone(), name.clone());
        vec![name]
    }

    pub fn term(&mut self, term: Term) -> String {
        let mut summands = Vec::new();
        for (monomial, coefficient) in term.polynomial().iter() {
            let numeral =
                (!coefficient.is_one() || monomial.degree() == 0).then(|| numeral(coefficient));
            let factors: Vec<String> = numeral.into_iter().chain(self.factors(monomial)).collect();
            summands.push(combined("*", factors));
        }
        if summands.is_empty() { "0".into() } else { combined("+", summands) }
    }

    pub fn formula(&mut self, formula: Formula) -> String {
        if let Some(known) = self.formulas.get(&formula) {
            return known.clone();
        }
        match &*formula.shape() {
            Shape::IsZero(term) => format!("(= {} 0)", self.term(*term)),
            Shape::AtMostZero(term) => format!("(<= {} 0)", self.term(*term)),
            Shape::Not(inner) => format!("(not {})", self.formula(*inner)),
            Shape::All(parts) if parts.is_empty() => "true".into(),
            Shape::All(parts) => {
                let parts: Vec<String> = parts.iter().map(|&part| self.formula(part)).collect();
                let name = self.define("Bool", applied("and", &parts));
                self.formulas.insert(formula, name.clone());
                name
            }
        }
    }

    /// Commands that give a meaning to the names handed out so far.
    pub fn declarations(&self) -> String {
        let mut text = String::new();
        for (name, _) in &self.unknowns {
            text += &format!("(declare-const {name} Int)\n");
        }
        for (name, sort, meaning) in &self.definitions {
            text += &format!("(define-fun {name} () {sort} {meaning})\n");
        }
        text
    }
}
