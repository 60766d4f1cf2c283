//! Graphs in Graphviz's language.

use std::fmt::Write;

use super::{Graph, Way};

/// Graphviz reads entities in plain labels too.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

pub(super) fn write(graphs: &[Graph]) -> String {
    let mut out =
        String::from("digraph cfg {\n  node [shape=box, fontname=monospace];\n  edge [fontname=monospace];\n");
    for (number, graph) in graphs.iter().enumerate() {
        let _ = writeln!(out, "  subgraph cluster_{number} {{\n    label=\"{}\";", escape(&graph.title));
        for (index, node) in graph.nodes.iter().enumerate() {
            let label: String =
                std::iter::once(&node.title).chain(&node.lines).map(|line| escape(line) + "\\l").collect();
            let style = if node.is_reachable { "" } else { ", style=dotted, fontcolor=gray50" };
            let _ = writeln!(out, "    f{number}b{index} [label=\"{label}\"{style}];");
        }
        for arrow in &graph.arrows {
            let (from, to, label, colour) = (arrow.from, arrow.to, escape(&arrow.label), arrow.way.colour());
            let style = if arrow.way == Way::Exception { ", style=dashed" } else { "" };
            let _ = writeln!(
                out,
                "    f{number}b{from} -> f{number}b{to} [label=\"{label}\", color=\"{colour}\", fontcolor=\"{colour}\"{style}];"
            );
        }
        out.push_str("  }\n");
    }
    out + "}\n"
}
