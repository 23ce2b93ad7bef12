//! The functions and quantifiers of assertions, and the definitions of functions.

use super::term::{Context, Term};
use super::{Parse, Parser};
use crate::Part;
use crate::ast::{
    Cond, CondKind, Definition, Expr, ExprKind, Function, Logical, Node, Quantifier, Signature,
    Variant,
};
use crate::token::{Kind, Reserved};
use std::sync::Arc;
use whilst_domain::{Diagnostic, Span};

impl Parser<'_> {
    /// `forall x {, y} . implication`, from the quantifier or a comma on.
    pub(super) fn quantified(&mut self, quantifier: Quantifier) -> Parse<Cond> {
        let start = self.advance().span;
        let name = self.name("a variable")?.kind;
        self.vocabulary.bound.push(name.clone());
        let body = self.child(|p| match p.kind() {
            Kind::Comma => p.quantified(quantifier),
            _ if p.eat(Kind::Dot) => p.implication().and_then(|term| p.truth(term)),
            _ => Err(p.unexpected("`.`")),
        });
        self.vocabulary.bound.pop();
        self.node(start, CondKind::Quantified(quantifier, name, body?.into()))
    }

    fn is_defining(&self) -> bool {
        matches!(self.vocabulary.functions.last(), Some(Function::Itself(_)))
    }

    /// A bound variable, a call, or in a definition `if b then a1 else a2`, if one is at the cursor.
    pub(super) fn function_or_bound(&mut self) -> Parse<Option<Logical>> {
        let (token, word) = (self.token(), self.spelling(self.token()));
        if self.is_defining() && self.eat(Reserved::If) {
            let test = self.child(|p| p.condition(Context::Assertion))?;
            let mut arm = |word: Reserved, wanted: &str| match self.eat(word) {
                true => self.child(Self::expression),
                false => Err(self.unexpected(wanted)),
            };
            return Ok(Some(Logical::If(
                test,
                arm(Reserved::Then, "`then`")?,
                arm(Reserved::Else, "`else`")?,
            )));
        } else if !token.kind.can_name() {
            return Ok(None);
        } else if !self.is_followed_by(self.cursor, Kind::OpenBracket) {
            let (cursor, name) = (self.cursor, self.name("a variable")?.kind);
            if self.vocabulary.bound.contains(&name) {
                return Ok(Some(Logical::Bound(name)));
            }
            self.cursor = cursor;
            return Ok(None);
        }
        let defined = self.vocabulary.functions.iter().rfind(|it| it.name() == word).cloned();
        let built_in = Function::BUILT_IN.into_iter().find(|(it, _)| it.name() == word);
        let (function, count) = match (defined, built_in) {
            _ if ["old", "outer", "length"].contains(&word) => return Ok(None),
            (Some(function), _) => {
                let count = function.signature().map(|it| it.parameters.len());
                (function, count)
            }
            // The parser runs again once it has the procedure.
            _ if self.procedure_names.contains(word) => {
                self.vocabulary.wanted.push(Node::new(word.into(), token.span));
                (Function::Max, None)
            }
            (_, Some((function, count))) => (function, Some(count)),
            _ if word == "abs" || self.at_built_in("length") || self.at_built_in("array") => {
                return Ok(None);
            }
            _ => {
                let error = Diagnostic::at(token.span, format!("no function `{word}` is defined"));
                return Err(error
                    .help(format!("write `{{define {word}(n) = ...}}` before this"))
                    .into());
            }
        };
        self.advance();
        let arguments = self.listed(|p, at| {
            if !function.signature().and_then(|it| it.parameters.get(at)).is_some_and(|it| it.1) {
                return p.child(Self::expression);
            }
            p.name("an array").map(|name| Node::new(ExprKind::Length(name.kind), name.span))
        })?;
        if let Some(count) = count.filter(|&count| count != arguments.len()) {
            let plural = if count == 1 { "" } else { "s" };
            return Err(Diagnostic::at(
                token.span,
                format!("`{word}` takes {count} argument{plural}"),
            )
            .into());
        }
        Ok(Some(Logical::Call(function, arguments)))
    }

    /// `( [item {, item}] )`. Each item is told its position.
    fn listed<T>(&mut self, item: impl Fn(&mut Self, usize) -> Parse<T>) -> Parse<Vec<T>> {
        self.enclosed(Kind::CloseBracket, |p| {
            let mut items = Vec::new();
            while items.is_empty() && !p.at(Kind::CloseBracket) || p.eat(Kind::Comma) {
                items.push(item(p, items.len())?);
            }
            Ok(items)
        })
    }

    /// `name ( parameters ) = term [decreases expressions] }`
    pub(crate) fn definition(mut self) -> Parse<Definition> {
        let Node { kind: name, span } = self.name("a function")?;
        if !self.at(Kind::OpenBracket) {
            return Err(self.unexpected("`(` and the parameters"));
        }
        let parameters = self.listed(|p, _| {
            let (name, is_array) = (p.name("a parameter")?.kind, p.at(Kind::OpenSquare));
            if is_array {
                p.enclosed(Kind::CloseSquare, |_| Ok(()))?;
            }
            Ok((name, is_array))
        })?;
        if !self.eat(Kind::Equals) && !self.eat(Kind::Assign) {
            return Err(self.unexpected("`=`"));
        }
        let signature = Arc::new(Signature { name, parameters });
        self.vocabulary.functions.push(Function::Itself(signature.clone()));
        self.context = Context::Assertion;
        let (body, is_predicate) = match self.implication()? {
            Term::Number(body) => (body, false),
            Term::Truth(body) => (Logical::Truth(body).into(), true),
        };
        let mut variant = Vec::new();
        while if variant.is_empty() {
            self.spelling(self.token()) == "decreases"
        } else {
            self.at(Kind::Comma)
        } {
            self.advance();
            variant.push(self.expression()?);
        }
        if !self.at(Kind::CloseBrace) {
            return Err(self.unexpected("`}`"));
        }
        let (signature, variant) = (Node::new(signature, span), Variant::from(variant));
        closed(Definition { signature, body, is_predicate, variant }, span)
    }
}

/// Refuses a definition that depends on more than its arguments.
pub(crate) fn closed(definition: Definition, place: Span) -> Parse<Definition> {
    let Signature { name, parameters } = &*definition.signature.kind;
    if (1..parameters.len()).any(|at| parameters[..at].iter().any(|it| it.0 == parameters[at].0)) {
        return Err(
            Diagnostic::at(place, format!("`{name}` has two parameters of one name")).into()
        );
    }
    for part in
        definition.variant.iter().chain([&definition.body]).flat_map(|it| Part::Expr(it).all())
    {
        let message = match (part, part.variable()) {
            (_, Some((used, is_array))) if !parameters.contains(&(used.clone(), is_array)) => {
                format!(
                    "`{used}{}` is not a parameter of `{name}`",
                    if is_array { "[]" } else { "" }
                )
            }
            (Part::Expr(Expr { kind: ExprKind::Logical(it), .. }), _) => match **it {
                Logical::Old(_) | Logical::Outer(_) => {
                    "a definition cannot speak of another state".into()
                }
                Logical::Call(Function::Itself(_), _) if definition.is_predicate => {
                    "a recursive definition must give a number; write the condition in `[...]`"
                        .into()
                }
                _ => continue,
            },
            _ => continue,
        };
        return Err(Diagnostic::at(part.span(), message).into());
    }
    Ok(definition)
}
