//! Graphs as one SVG picture, each function below the one before.

use std::fmt::Write;

use irtool_source::{Diagnostic, Span};

use super::layout::Layout;
use super::{Arrow, Graph, Node, Way};

const CHARACTER: f64 = 7.3;
const LINE: f64 = 15.0;
const PADDING: f64 = 8.0;
const MARGIN: f64 = 24.0;
/// How far an arrow swings out when it turns round.
const TURN: f64 = 26.0;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Most scripts past the alphabets take two cells.
fn width(text: &str) -> f64 {
    text.chars().map(|c| if c < '\u{2E80}' { CHARACTER } else { 2.0 * CHARACTER }).sum()
}

fn size(node: &Node) -> (f64, f64) {
    let widest = node.lines.iter().chain([&node.title]).map(|line| width(line)).fold(0.0, f64::max);
    (widest + 2.0 * PADDING, (node.lines.len() + 1) as f64 * LINE + 1.5 * PADDING)
}

pub(super) fn write(graphs: &[Graph]) -> Result<String, Diagnostic> {
    let (mut body, mut widest, mut top) = (String::new(), 0.0f64, 0.0);
    for graph in graphs {
        let sizes: Vec<_> = graph.nodes.iter().map(size).collect();
        let too_large = || {
            Diagnostic::refusal("limit", format!("{} is too large to draw; write DOT instead", graph.title), Span::NONE)
        };
        let layout = Layout::new(graph, &sizes).ok_or_else(too_large)?;
        top += MARGIN;
        let _ = writeln!(
            body,
            r#"<g transform="translate({MARGIN} {top:.0})"><text font-weight="bold">{}</text>"#,
            escape(&graph.title)
        );
        for (index, node) in graph.nodes.iter().enumerate() {
            let slot = layout.slots[index];
            draw_node(&mut body, node, (slot.centre - slot.width / 2.0, slot.top), sizes[index]);
        }
        draw_arrows(&mut body, graph, &layout, &sizes);
        body.push_str("</g>\n");
        widest = widest.max(layout.width).max(width(&graph.title));
        top += layout.height;
    }
    let (width, height) = (widest + 3.0 * MARGIN, top + MARGIN / 2.0);
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         font-family=\"DejaVu Sans Mono, Menlo, Consolas, monospace\" font-size=\"12\" xml:space=\"preserve\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    ))
}

fn draw_node(out: &mut String, node: &Node, (x, y): (f64, f64), (width, height): (f64, f64)) {
    let (ink, band) = (if node.is_reachable { "#1f2328" } else { "#9aa0a6" }, LINE + PADDING / 2.0);
    let _ = writeln!(
        out,
        r##"<g transform="translate({x:.1} {y:.1})" fill="{ink}"><rect width="{width:.1}" height="{band}" fill="#e7ecf0"/><rect width="{width:.1}" height="{height:.1}" fill="none" stroke="{ink}"/>"##
    );
    let _ =
        writeln!(out, r#"<text x="{PADDING}" y="{}" font-weight="bold">{}</text>"#, LINE - 1.0, escape(&node.title));
    for (index, line) in node.lines.iter().enumerate() {
        let _ = writeln!(
            out,
            r#"<text x="{PADDING}" y="{}">{}</text>"#,
            (index + 2) as f64 * LINE + PADDING / 2.0,
            escape(line)
        );
    }
    out.push_str("</g>\n");
}

/// Where each arrow meets the box that `end` picks: spread along its side, in the order of where they are headed.
fn ports(
    graph: &Graph,
    layout: &Layout,
    end: fn(&Arrow) -> usize,
    heading: impl Fn(usize, &Arrow) -> usize,
) -> Vec<f64> {
    let mut order: Vec<_> = graph
        .arrows
        .iter()
        .enumerate()
        .map(|(index, it)| (end(it), layout.slots[heading(index, it)].centre, index))
        .collect();
    order.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut ports = vec![0.0; order.len()];
    for group in order.chunk_by(|a, b| a.0 == b.0) {
        let slot = layout.slots[group[0].0];
        for (rank, arrow) in group.iter().enumerate() {
            ports[arrow.2] = slot.centre + slot.width * ((rank as f64 + 0.5) / group.len() as f64 - 0.5);
        }
    }
    ports
}

fn draw_arrows(out: &mut String, graph: &Graph, layout: &Layout, sizes: &[(f64, f64)]) {
    let goes_down = |arrow: &Arrow| layout.slots[arrow.from].top < layout.slots[arrow.to].top;
    let lane = |index: usize, is_top: bool| {
        if is_top { layout.lanes[index].first() } else { layout.lanes[index].last() }.copied()
    };
    let starts = ports(graph, layout, |it| it.from, |index, it| lane(index, goes_down(it)).unwrap_or(it.to));
    let ends = ports(graph, layout, |it| it.to, |index, it| lane(index, !goes_down(it)).unwrap_or(it.from));
    for (index, arrow) in graph.arrows.iter().enumerate() {
        let (from, to, colour) = (layout.slots[arrow.from], layout.slots[arrow.to], arrow.way.colour());
        let (start, is_down) = ((starts[index], from.top + sizes[arrow.from].1), goes_down(arrow));
        let mut path = format!("M{:.1} {:.1}V{:.1}", start.0, start.1, from.bottom);
        // The pen's place, and which way it is heading.
        let mut pen = (start.0, from.bottom, TURN);
        let mut lanes: Vec<_> = layout.lanes[index].iter().map(|&lane| layout.slots[lane]).collect();
        if !is_down {
            lanes.reverse();
        }
        let through = lanes.iter().map(|it| {
            if is_down { (it.centre, it.top, it.bottom, TURN) } else { (it.centre, it.bottom, it.top, -TURN) }
        });
        for (x, enters, leaves, heading) in through.chain([(ends[index], to.top - 7.0, to.top - 6.0, TURN)]) {
            let _ = write!(
                path,
                "C{:.1} {:.1} {x:.1} {:.1} {x:.1} {enters:.1}V{leaves:.1}",
                pen.0,
                pen.1 + pen.2,
                enters - heading
            );
            pen = (x, leaves, heading);
        }
        let dashes = if arrow.way == Way::Exception { r#" stroke-dasharray="6 4""# } else { "" };
        let _ = writeln!(out, r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.4"{dashes}/>"#);
        let _ = writeln!(out, r#"<path d="M{:.1} {:.1}l-4 -8h8z" fill="{colour}"/>"#, ends[index], to.top);
        if !arrow.label.is_empty() {
            let _ = writeln!(
                out,
                r#"<text x="{:.1}" y="{:.1}" font-size="10" fill="{colour}">{}</text>"#,
                start.0 + 5.0,
                start.1 + 11.0,
                escape(&arrow.label)
            );
        }
    }
}
