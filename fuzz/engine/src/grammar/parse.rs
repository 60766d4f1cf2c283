//! Reads a grammar, and works out what derivation needs to know of it.

use super::{Alternative, Grammar, Guard, Part, Rule, RuleId, Source};

const DEFAULT_WEIGHT: u32 = 4;
/// The variable that the generator sets: how many statements a program has at most.
const SIZE: &str = "size";

/// Stands for the size of a rule for which no derivation is known.
const ENDLESS: usize = usize::MAX;

/// One alternative as it is written.
struct Lines {
    /// That of the first.
    number: usize,
    texts: Vec<&'static str>,
}

impl Grammar {
    /// Reads files as one grammar. A rule that is written more than once has the alternatives of each place.
    pub(crate) fn parse(files: &[&'static str]) -> Result<Grammar, String> {
        let written = split_rules(files)?;
        let names: Vec<_> = written.iter().map(|rule| rule.0).collect();
        let mut rules = Vec::new();
        for (name, alternatives) in &written {
            let read = |lines: &Lines| alternative(lines, &names).map_err(|cause| at_line(lines.number, &cause));
            let alternatives = alternatives.iter().map(read).collect::<Result<_, _>>()?;
            rules.push(Rule { name, alternatives });
        }
        let mut grammar = Grammar { rules };
        grammar.check_variables()?;
        grammar.mark_recursion();
        grammar.measure()?;
        Ok(grammar)
    }

    fn alternatives(&self) -> impl Iterator<Item = &Alternative> {
        self.rules.iter().flat_map(|rule| &rule.alternatives)
    }

    /// A misspelt rule would pass for a variable, and silently switch its alternative off.
    fn check_variables(&self) -> Result<(), String> {
        let parts = self.alternatives().flat_map(|alternative| &alternative.parts);
        let bound: Vec<_> =
            parts.filter_map(|part| if let Part::Bind(name, _) = part { Some(*name) } else { None }).collect();
        for alternative in self.alternatives() {
            for guard in &alternative.guards {
                let (Guard::Bound(name) | Guard::Above(name, _)) = guard else { continue };
                if *name != SIZE && !bound.contains(name) && name.parse::<usize>().is_err() {
                    return Err(at_line(alternative.line, &format!("`{name}` is neither a rule nor a variable")));
                }
            }
        }
        match self.rules.iter().find(|rule| bound.contains(&rule.name)) {
            Some(rule) => Err(format!("`{}` is both a rule and a variable", rule.name)),
            None => Ok(()),
        }
    }

    fn mark_recursion(&mut self) {
        let reach: Vec<_> = (0..self.rules.len()).map(|rule| self.reachable(rule)).collect();
        for (id, rule) in self.rules.iter_mut().enumerate() {
            for alternative in &mut rule.alternatives {
                alternative.recurs = alternative.parts.iter().filter_map(Part::derives).any(|(to, _)| reach[to][id]);
            }
        }
    }

    fn reachable(&self, from: RuleId) -> Vec<bool> {
        let (mut seen, mut work) = (vec![false; self.rules.len()], vec![from]);
        while let Some(rule) = work.pop() {
            if !std::mem::replace(&mut seen[rule], true) {
                let parts = self.rules[rule].alternatives.iter().flat_map(|alternative| &alternative.parts);
                work.extend(parts.filter_map(Part::derives).map(|(to, _)| to));
            }
        }
        seen
    }

    /// Sizes only fall, so this ends.
    fn measure(&mut self) -> Result<(), String> {
        let mut sizes = vec![ENDLESS; self.rules.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, rule) in self.rules.iter_mut().enumerate() {
                for alternative in &mut rule.alternatives {
                    let size = |part: &Part| match (part, part.derives()) {
                        (Part::Text(text), _) => text.len(),
                        (_, Some((rule, least))) => match sizes[rule] {
                            ENDLESS if least > 0 => ENDLESS,
                            size => size.saturating_mul(least).min(ENDLESS - 1),
                        },
                        _ => 1,
                    };
                    alternative.least_size = alternative.parts.iter().map(size).fold(1, add_sizes);
                    changed |= alternative.least_size < sizes[id];
                    sizes[id] = sizes[id].min(alternative.least_size);
                }
            }
        }
        match sizes.iter().position(|&size| size == ENDLESS) {
            Some(rule) => Err(format!("`{}` has no finite derivation", self.rules[rule].name)),
            None => Ok(()),
        }
    }
}

/// A sum that is too large to count is still finite.
fn add_sizes(a: usize, b: usize) -> usize {
    if a.max(b) == ENDLESS { ENDLESS } else { a.saturating_add(b).min(ENDLESS - 1) }
}

fn at_line(number: usize, cause: &str) -> String {
    format!("line {number}: {cause}")
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_ascii_start().len()
}

/// A line with the least indent of its file is an alternative, and one with more goes on with the last.
fn split_rules(files: &[&'static str]) -> Result<Vec<(&'static str, Vec<Lines>)>, String> {
    let mut rules: Vec<(&str, Vec<Lines>)> = Vec::new();
    let mut current = None;
    for file in files {
        let is_blank = |line: &str| matches!(line.trim(), "" | "#") || line.trim_start().starts_with("# ");
        let lines = || (1..).zip(file.lines()).filter(|(_, line)| !is_blank(line));
        let least_indent = lines().map(|(_, line)| indent(line)).filter(|&indent| indent > 0).min();
        for (number, line) in lines() {
            let misplaced = || at_line(number, &format!("`{}` belongs to no rule", line.trim()));
            let alone = |text| Lines { number, texts: vec![text] };
            if indent(line) > 0 {
                let (_, alternatives) = current.and_then(|index: usize| rules.get_mut(index)).ok_or_else(misplaced)?;
                if Some(indent(line)) == least_indent {
                    alternatives.push(alone(line.trim_start()));
                } else {
                    alternatives.last_mut().ok_or_else(misplaced)?.texts.push(line.trim_start());
                }
                continue;
            }
            let (name, inline) = line.split_once(':').ok_or_else(misplaced)?;
            let index = rules.iter().position(|rule| rule.0 == name).unwrap_or_else(|| {
                rules.push((name, Vec::new()));
                rules.len() - 1
            });
            rules[index].1.extend(inline.split(" | ").map(str::trim).filter(|it| !it.is_empty()).map(alone));
            current = Some(index);
        }
    }
    Ok(rules)
}

fn alternative(written: &Lines, rules: &[&str]) -> Result<Alternative, String> {
    let lines = &written.texts;
    let (conditions, first) = lines[0].split_once("::").unwrap_or(("", lines[0]));
    let mut result = Alternative {
        line: written.number,
        weight: DEFAULT_WEIGHT,
        guards: Vec::new(),
        parts: Vec::new(),
        recurs: false,
        least_size: 0,
    };
    for word in conditions.split_whitespace() {
        match (word.parse(), word.strip_prefix('!'), word.split_once('>')) {
            (Ok(weight), ..) => result.weight = weight,
            (_, Some(name), _) => result.guards.push(Guard::Unbound(name)),
            (_, _, Some((more, less))) => result.guards.push(Guard::Above(more, less)),
            _ => result.guards.push(Guard::Bound(word)),
        }
    }
    let lines = std::iter::once(first.trim_start()).chain(lines[1..].iter().copied());
    for (number, line) in lines.flat_map(|line| line.split(" ; ")).enumerate() {
        if line.matches('`').count() % 2 == 1 {
            return Err(format!("a backtick is missing in {line}"));
        }
        result.parts.extend((number > 0).then_some(Part::Text("\n")));
        for (index, piece) in line.split('`').enumerate().filter(|(_, piece)| !piece.is_empty()) {
            result.parts.push(if index % 2 == 0 { Part::Text(piece) } else { hole(piece, rules)? });
        }
    }
    require_free_variables(&mut result);
    Ok(result)
}

/// An alternative can be chosen only where the variables that it reads are bound.
fn require_free_variables(alternative: &mut Alternative) {
    let mut own = Vec::new();
    for part in &alternative.parts {
        if let Part::Write(source) | Part::Bind(_, source) = part
            && let Source::Variable(name) | Source::Successor(name) = source
            && !own.contains(name)
        {
            alternative.guards.push(Guard::Bound(name));
        }
        if let Part::Bind(name, _) = part {
            own.push(*name);
        }
    }
}

fn hole(text: &'static str, rules: &[&str]) -> Result<Part, String> {
    let rule = |name| rules.iter().position(|known| *known == name);
    let repeat = |name, least, most| {
        rule(name).map(|rule| Part::Repeat { rule, least, most }).ok_or_else(|| format!("`{name}` is no rule"))
    };
    let source = |text: &'static str| match text.strip_suffix("+1") {
        _ if text.starts_with('"') => Source::Quoted(text.trim_matches('"')),
        _ if text.starts_with('#') => Source::Fresh(text),
        Some(name) => Source::Successor(name),
        _ => rule(text).map_or(Source::Variable(text), Source::Rule),
    };
    if let Some((name, value)) = text.split_once('=') {
        Ok(if value.is_empty() { Part::Unbind(name) } else { Part::Bind(name, source(value)) })
    } else if let Some((name, range)) = text.split_once('*') {
        let range = range.split_once('-').and_then(|(least, most)| Some((least.parse().ok()?, most)));
        let (least, most) = range.ok_or_else(|| format!("`{text}` has no range"))?;
        repeat(name, least, most)
    } else if let Some(name) = text.strip_suffix('?') {
        repeat(name, 0, "1")
    } else if let Some(name) = text.strip_suffix('!') {
        repeat(name, 1, "1")
    } else {
        Ok(Part::Write(source(text)))
    }
}

#[cfg(test)]
mod tests {
    use super::Grammar;

    #[test]
    fn mistakes_in_a_grammar_are_named() {
        for (text, message) in [
            ("a: `b`", "line 1: `b` is neither a rule nor a variable"),
            ("a: `a=\"1\"`", "`a` is both a rule and a variable"),
            ("a: x`a`", "`a` has no finite derivation"),
            ("a:\n\tx\n\t`a", "line 3: a backtick is missing in `a"),
            ("a: `b*1-2`", "line 1: `b` is no rule"),
            ("    x", "line 1: `x` belongs to no rule"),
        ] {
            assert_eq!(Grammar::parse(&[text]).err().as_deref(), Some(message));
        }
    }

    #[test]
    fn a_grammar_that_explodes_is_finite_but_derives_nothing() {
        let doubling_rules: String = (0..80).map(|at| format!("a{at}: `a{0}``a{0}`\n", at + 1)).collect();
        let doubling_variable = format!("a0: `v=\"ab\"`{}`v`\ntwice: `v``v`", "`v=twice`".repeat(80));
        for text in [doubling_rules + "a80: x", doubling_variable] {
            let grammar = Grammar::parse(&[text.leak()]).unwrap();
            let mut data = arbitrary::Unstructured::new(&[]);
            let derivation = crate::grammar::Derivation::new(&grammar, &mut data, 1, &|_| false);
            assert_eq!(derivation.write(&mut grammar.start("a0").unwrap()), None);
        }
    }
}
