//! The files of the two pages: that of `explain`, which is one file, and the playground, which shows it.

pub(crate) const STYLE: &str = include_str!("page.css");
const DOM: &str = include_str!("dom.js");

/// Each with its path and its type.
pub const PLAYGROUND: [(&str, &str, &str); 7] = [
    ("/", "text/html", include_str!("playground.html")),
    ("/page.css", "text/css", STYLE),
    ("/playground.css", "text/css", include_str!("playground.css")),
    ("/dom.js", "text/javascript", DOM),
    ("/editor.js", "text/javascript", include_str!("editor.js")),
    ("/views.js", "text/javascript", include_str!("views.js")),
    ("/playground.js", "text/javascript", include_str!("playground.js")),
];

/// The script of `explain`, with what it imports written out.
pub(crate) fn script() -> String {
    let own = include_str!("page.js").lines().filter(|line| !line.starts_with("import "));
    DOM.lines().chain(own).flat_map(|line| [line, "\n"]).collect()
}
