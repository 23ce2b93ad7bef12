//! The loops beside `while`. All but `repeat` are short for others, and are lowered here.

use super::term::Context;
use super::{Parse, Parser};
use crate::ast::{Block, Cond, CondKind, Expr, ExprKind, Jump, Node, Stmt, StmtKind, VarDecl};
use crate::quote::excerpt;
use crate::token::{Kind, Reserved, Token, Word};
use whilst_domain::{Diagnostic, Int, Operator, Relation, Span};

impl Parser<'_> {
    /// `repeat annotations sequence until test`
    pub(super) fn repeat_loop(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        // Braces are the invariant, unless there is no other body.
        if self.role_at(self.past_assertions(self.cursor)) == Kind::Word(Word::Until) {
            self.start_body();
        }
        let (invariants, variant) = self.loop_annotations()?;
        let body = self.sequence()?;
        if !self.eat(Word::Until) {
            return Err(self.missing_partner(keyword, "until"));
        }
        let test = self.condition(Context::Test)?;
        self.check_locals_in_test(&body, &test);
        Ok(StmtKind::Repeat { invariants, variant, body: body.into(), test: test.into() })
    }

    /// In `repeat var x := a; S until x > 0`, the local has ended before the test.
    fn check_locals_in_test(&mut self, body: &Stmt, test: &Cond) {
        let mut last = body;
        while let Some(&inner) = last.children().last() {
            match &last.kind {
                StmtKind::Block(block) if self.text[last.span.range()].starts_with("var") => {
                    if let Some(var) = block
                        .vars
                        .iter()
                        .find(|var| test.variables().any(|name| *name == var.kind.name))
                    {
                        let name = excerpt(&var.kind.name);
                        let warning = Diagnostic::at(
                            test.span,
                            format!("this is not the `{name}` that the loop's body declares"),
                        );
                        self.warnings.push(
                            warning.help(
                                "a local ends with its sequence, so declare it before the loop",
                            ),
                        );
                    }
                }
                StmtKind::Seq(_) => {}
                _ => return,
            }
            last = inner;
        }
    }

    /// `do statement while test`
    pub(super) fn do_loop(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        self.start_body();
        let body = self.asserted_statement()?;
        self.eat(Kind::Semicolon);
        if !self.eat(Reserved::While) {
            return Err(self.missing_partner(keyword, "while"));
        }
        let test = self.condition(Context::Test)?;
        Ok(StmtKind::repeat_loop(body, self.node(test.span, CondKind::Not(test.into()))?))
    }

    /// `for annotations name := value to value do body`
    pub(super) fn for_loop(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        let (invariants, variant) = self.loop_annotations()?;
        let (mut start, whole) = if self.at(Kind::OpenBracket) {
            self.three_parts(keyword)?
        } else {
            self.counted(keyword)?
        };
        let mut whole = self.node(keyword.span, whole)?;
        if let StmtKind::While { invariants: given, variant: falling, .. } = &mut whole.kind {
            (*given, *falling) = (invariants, variant);
        }
        Ok(match &mut start.kind {
            StmtKind::Skip => whole.kind,
            // The loop's own variables, which have no body yet.
            StmtKind::Block(block) if block.body.span.range().is_empty() => {
                block.body = whole;
                start.kind
            }
            _ => StmtKind::Seq(vec![start, whole]),
        })
    }

    /// What starts the loop, and the loop.
    fn counted(&mut self, keyword: Token) -> Parse<(Stmt, StmtKind)> {
        let is_local =
            self.dialect.is_extended && self.role() == Word::Var.into() && self.eat(Word::Var);
        let Node { kind: counter, span } = self.target()?;
        if !self.eat(Kind::Assign) && !self.eat(Kind::Equals) {
            return Err(self.malformed_for("`:=`"));
        }
        let first = self.value()?;
        let start = if is_local {
            without_body(vec![self.node(span, VarDecl { name: counter.clone(), value: first })?])
        } else {
            self.node(span, StmtKind::Assign(counter.clone(), first))?
        };
        let (to, is_downward) = (self.token().span, self.is_extended_word(self.cursor, "downto"));
        if !is_downward && !self.at(Word::To) {
            return Err(self.malformed_for("`to`"));
        }
        self.advance();
        let (relation, operator) =
            if is_downward { (Relation::Ge, Operator::Sub) } else { (Relation::Le, Operator::Add) };
        let read = |span: Span| Box::new(Node::new(ExprKind::Var(counter.clone()), span));
        let last = self.value()?;
        let test = self.node(to, CondKind::Compare(relation, read(to), last.into()))?;
        let next = ExprKind::Binary(operator, read(keyword.span), self.step_size(keyword)?.into());
        let step = Node::new(
            StmtKind::Assign(counter.clone(), Node::new(next, keyword.span)),
            keyword.span,
        );
        self.joiner(Reserved::Do)?;
        let round = self.round(keyword, step)?;
        Ok((start, StmtKind::while_loop(test, self.node(to, round)?)))
    }

    /// `[step value]`
    fn step_size(&mut self, keyword: Token) -> Parse<Expr> {
        if !self.dialect.is_extended
            || self.spelling(self.token()) != "step"
            || self.peek(1).assigns()
        {
            return Ok(Node::new(ExprKind::Num(Int::ONE), keyword.span));
        }
        self.advance();
        let size = self.value()?;
        if matches!(&size.kind, ExprKind::Neg(operand) if matches!(operand.kind, ExprKind::Num(_)))
        {
            let error =
                Diagnostic::at(size.span, "a step is how far to count, and `downto` counts down");
            return Err(error.help("write `for i := n downto 1 step 2 do S`").into());
        }
        Ok(size)
    }

    /// A body and then a step, which `continue` does not leave out.
    fn round(&mut self, keyword: Token, step: Stmt) -> Parse<StmtKind> {
        let mut body = self.loop_body(keyword)?;
        if self.dialect.is_extended && body.has_free(Jump::Continue) {
            body = self.node(body.span, StmtKind::JumpTarget(Jump::Continue, body.into()))?;
        }
        Ok(StmtKind::Seq(vec![body, step]))
    }

    /// `( [statements] ; [test] ; [statements] ) body`
    fn three_parts(&mut self, keyword: Token) -> Parse<(Stmt, StmtKind)> {
        let (start, test, step) = self.enclosed(Kind::CloseBracket, |p| {
            let start = if p.at_variables() { p.loop_variables()? } else { p.clause()? };
            let semicolon = p.token().span;
            if !p.eat(Kind::Semicolon) {
                return Err(p.malformed_for("`;`"));
            }
            // A run of semicolons is one token, so only the text shows that the test was left out.
            let gap = &p.text[semicolon.end as usize..p.token().span.start as usize];
            if gap.trim_start().starts_with(';') {
                return Ok((start, Node::new(CondKind::Bool(true), semicolon), p.clause()?));
            }
            let test = p.condition(Context::Test)?;
            if !p.eat(Kind::Semicolon) {
                return Err(p.malformed_for("`;`"));
            }
            Ok((start, test, p.clause()?))
        })?;
        self.joiner(Reserved::Do)?;
        if step.kind == StmtKind::Skip {
            return Ok((start, StmtKind::while_loop(test, self.loop_body(keyword)?)));
        }
        let (span, round) = (step.span, self.round(keyword, step)?);
        Ok((start, StmtKind::while_loop(test, self.node(span, round)?)))
    }

    fn loop_variables(&mut self) -> Parse<Stmt> {
        let mut vars = Vec::new();
        self.locals(&mut vars)?;
        Ok(without_body(vars))
    }

    /// `[statement {, statement}]`
    fn clause(&mut self) -> Parse<Stmt> {
        let (start, mut items) = (self.token().span, Vec::new());
        while if items.is_empty() { self.at_statement() } else { self.eat(Kind::Comma) } {
            items.push(self.statement()?);
        }
        if items.len() > 1 {
            return self.node(start, StmtKind::Seq(items));
        }
        Ok(items.pop().unwrap_or(StmtKind::Skip.into()))
    }
}

/// The block for a loop's own variables, until there is a loop to put in it.
fn without_body(vars: Vec<Node<VarDecl>>) -> Stmt {
    StmtKind::Block(Block { vars, procs: Vec::new(), body: StmtKind::Skip.into() }.into()).into()
}
