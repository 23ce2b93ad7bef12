//! What kind of thing each part of a text is, for showing it in colour.

use crate::assertion_spellings::mark_logical_signs;
use crate::lexer::lex;
use crate::token::Kind;
use whilst_domain::Span;

/// The parts that have a colour, in order, each with its name. A text that cannot be cut up has none.
pub fn colours(text: &str) -> Vec<(Span, &'static str)> {
    let Ok(mut lexed) = lex(text, true) else { return Vec::new() };
    mark_logical_signs(text, &mut lexed.tokens);
    let (mut all, mut done) = (Vec::new(), 0);
    for (at, token) in lexed.tokens.iter().enumerate() {
        let is_last = token.kind == Kind::EndOfText;
        let gap = done..if is_last { text.len() } else { token.span.range().start };
        if text[gap.clone()].contains(|c: char| !c.is_whitespace() && c != ';') {
            all.push((Span::new(gap), "comment"));
        }
        let is_assigned = lexed.tokens.get(at + 1).is_some_and(|next| next.kind.assigns());
        let colour = match token.kind {
            Kind::Word(_) if is_assigned => None,
            Kind::Reserved(_) | Kind::Word(_) | Kind::Quantifier(_) => Some("keyword"),
            Kind::Numeral | Kind::Text => Some("numeral"),
            Kind::OpenBrace | Kind::CloseBrace => Some("brace"),
            _ => None,
        };
        all.extend(colour.map(|colour| (token.span, colour)));
        done = token.span.range().end;
    }
    all
}
