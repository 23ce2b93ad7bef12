//! The results as an SVG dot plot: each contender's time over `auto`'s, on a logarithmic axis.

use crate::Row;
use std::fmt::Write;

/// A colour-blind-safe palette.
const SERIES: [(&str, &[&str], &str); 5] = [
    ("gcc -O2, or GMP", &["gcc", "GMP"], "#000000"),
    ("LuaJIT", &["LuaJIT"], "#0072b2"),
    ("Node", &["Node", "Node BigInt"], "#009e73"),
    ("PyPy", &["PyPy"], "#e69f00"),
    ("our VM", &["vm"], "#cc79a7"),
];
const LEFT: f64 = 150.0;
const TOP: f64 = 76.0;
const ROW: f64 = 22.0;
const DOUBLING: f64 = 66.0;
/// The axis, in powers of two.
const AXIS: std::ops::RangeInclusive<i32> = -2..=6;

pub fn draw(rows: &[Row]) -> String {
    let (least, most) = (f64::from(*AXIS.start()), f64::from(*AXIS.end()));
    let x = |ratio: f64| LEFT + (ratio.log2().clamp(least, most) - least) * DOUBLING;
    let (right, bottom) = (x(f64::MAX), TOP + ROW * rows.len() as f64);
    let (width, height) = (right + 30.0, bottom + 34.0);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' width='{width}' font-family='sans-serif' font-size='13'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='20' y='24' font-size='15' font-weight='bold'>Time as a multiple of Whilst's. Right of the line is slower.</text>\n"
    );
    for power in AXIS {
        let (ratio, stroke) =
            (2f64.powi(power), if power == 0 { "#d55e00' stroke-width='2" } else { "#ddd" });
        _ = writeln!(svg, "<path d='M{0} {1}V{bottom}' stroke='{stroke}'/>", x(ratio), TOP - 8.0);
        _ = writeln!(
            svg,
            "<text x='{}' y='{}' text-anchor='middle'>{ratio}×</text>",
            x(ratio),
            bottom + 18.0
        );
    }
    for (row, y) in rows.iter().zip((0..).map(|index| TOP + ROW * f64::from(index) + 6.0)) {
        _ = writeln!(svg, "<path d='M{LEFT} {y}H{right}' stroke='#eee'/>");
        _ = writeln!(
            svg,
            "<text x='{}' y='{}' text-anchor='end'>{}</text>",
            LEFT - 12.0,
            y + 4.0,
            row.workload.name
        );
        for (_, names, colour) in SERIES {
            if let Some(ratio) = row.ratio(names, &["auto"]) {
                _ = writeln!(
                    svg,
                    "<circle cx='{:.1}' cy='{y}' r='5' fill='{colour}' fill-opacity='0.85'/>",
                    x(ratio)
                );
            }
        }
    }
    let mut left = LEFT;
    for (label, _, colour) in SERIES {
        _ = writeln!(
            svg,
            "<circle cx='{left}' cy='47' r='5' fill='{colour}'/><text x='{}' y='51'>{label}</text>",
            left + 10.0
        );
        left += 40.0 + 7.0 * label.len() as f64;
    }
    svg + "</svg>\n"
}
