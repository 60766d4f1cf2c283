//! Strings and their methods.

use unicode_general_category::GeneralCategory::{self, *};

use super::Library;
use super::collections::clamped;
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::machine::Machine;
use crate::python::memory::reserve;
use crate::python::text::{category, find, find_last, is_space, points, trim_end, trim_start};
use crate::python::value::Value;

type Search = fn(&[u32], &[u32]) -> Option<usize>;

pub fn define(library: &mut Library) {
    library.constructor("str", "object? encoding? errors?", |machine, a| match a {
        [Value::Unset, ..] => Ok(Value::str("")),
        [value, Value::Unset, Value::Unset] => machine.text_of(value).map(Value::Str),
        [bytes, encoding, errors] if bytes.has_special("_latin1_") => {
            let or = |value: &Value, default| value.given().cloned().unwrap_or_else(|| Value::str(default));
            Ok(machine
                .call_special(bytes, "_decode_", &[or(encoding, "utf-8"), or(errors, "strict")])?
                .unwrap_or(Value::None))
        }
        _ => Err(a[0].mismatch("a bytes-like object")),
    });
    library.function("ord", "c /", |machine, a| match machine.text_or_bytes(&a[0])?.text()?[..] {
        [point] => Ok(Value::Int(point.into())),
        ref text => raise!(TypeError, "ord() expected a character, but string of length {} found", text.len()),
    });
    library.function("chr", "#i /", |machine, a| match i32::try_from(a[0].saturated()?) {
        Ok(point @ 0..=0x10_ffff) => Ok(machine.library.character(point as u32)),
        Ok(_) => raise!(ValueError, "chr() arg not in range(0x110000)"),
        Err(_) => raise!(OverflowError, "Python int too large to convert to C int"),
    });
    library.method("str", "format", "self / * **", |machine, a| machine.fill_in(a[0].text()?, a[1].items()?, &a[2]));
    library.method("str", "format_map", "self mapping /", |machine, a| machine.fill_in(a[0].text()?, &[], &a[1]));
    library.method("str", "join", "self iterable /", |machine, a| {
        let (separator, items) = (a[0].text()?, machine.collect(&a[1])?);
        let mut parts = Vec::with_capacity(items.len());
        for (index, item) in items.iter().enumerate() {
            let Ok(text) = item.text() else {
                return raise!(TypeError, "sequence item {index}: expected str instance, {} found", item.type_name());
            };
            parts.push(&text[..]);
        }
        joined(&parts, separator)
    });
    library.method("str", "replace", "self old new count? /", |_, a| {
        let (text, old, new, most) = (a[0].text()?, a[1].text()?, a[2].text()?, limit(&a[3])?);
        if !old.is_empty() {
            return joined(&split_at(text, old, most), new);
        }
        // An empty string occurs before each character and at the end.
        let cuts = most.min(text.len() + 1);
        let singles = text.chunks(1).take(cuts.saturating_sub(1));
        let parts: Vec<&[u32]> =
            (cuts > 0).then_some(&[][..]).into_iter().chain(singles).chain([&text[cuts.saturating_sub(1)..]]).collect();
        joined(&parts, new)
    });
    define_searches(library);
    define_splits(library);
    define_padding(library);
    define_cases(library);
}

impl Machine<'_> {
    /// A bytes-like object as a string with a character for each byte. Any other value is left as it is.
    pub fn text_or_bytes(&mut self, value: &Value) -> Outcome {
        Ok(self.call_special(value, "_latin1_", &[])?.unwrap_or_else(|| value.clone()))
    }
}

fn joined(parts: &[&[u32]], separator: &[u32]) -> Outcome {
    reserve(parts.iter().map(|part| part.len() + separator.len()).sum(), 4)?;
    Ok(Value::points(parts.join(separator)))
}

/// A count, of which a negative one is no limit.
fn limit(count: &Value) -> Outcome<usize> {
    Ok(usize::try_from(count.given().map_or(Ok(-1), Value::small)?).unwrap_or(usize::MAX))
}

/// The part of the receiver between the optional third and fourth arguments, and its offset; `None` if they cross.
fn window(a: &[Value]) -> Outcome<Option<(usize, &[u32])>> {
    let text = a[0].text()?;
    let start = a[2].not_none().map_or(Ok(0), Value::saturated)?;
    let start = if start < 0 { clamped(start, text.len()) } else { start as usize };
    let end = clamped(a[3].not_none().map_or(Ok(i64::MAX), Value::saturated)?, text.len());
    Ok(text.get(start..end).map(|part| (start, part)))
}

fn define_searches(library: &mut Library) {
    const PARAMETERS: &str = "self part #start? #end? /";
    for (name, search) in [("find", find as Search), ("index", find), ("rfind", find_last), ("rindex", find_last)] {
        library.method("str", name, PARAMETERS, move |_, a| {
            let wanted = a[1].text()?;
            match window(a)?.and_then(|(offset, text)| Some(offset + search(text, wanted)?)) {
                Some(index) => Ok(Value::size(index)),
                None if name.ends_with("find") => Ok(Value::Int(-1)),
                None => raise!(ValueError, "substring not found"),
            }
        });
    }
    library.method("str", "count", PARAMETERS, |_, a| {
        let wanted = a[1].text()?;
        let count = |text: &[u32]| {
            if wanted.is_empty() { text.len() + 1 } else { split_at(text, wanted, usize::MAX).len() - 1 }
        };
        Ok(Value::size(window(a)?.map_or(0, |(_, text)| count(text))))
    });
    for name in ["startswith", "endswith"] {
        library.method("str", name, PARAMETERS, move |_, a| {
            let text = window(a)?;
            let fits = |part: &[u32]| {
                text.is_some_and(
                    |(_, text)| if name == "startswith" { text.starts_with(part) } else { text.ends_with(part) },
                )
            };
            a[1].items()
                .unwrap_or(&a[1..2])
                .iter()
                .try_fold(false, |found, part| Ok(found || fits(part.text()?)))
                .map(Value::Bool)
        });
    }
}

fn split_at<'a>(mut text: &'a [u32], separator: &[u32], most: usize) -> Vec<&'a [u32]> {
    let mut parts = Vec::new();
    while let Some(index) = find(text, separator).filter(|_| parts.len() < most) {
        parts.push(&text[..index]);
        text = &text[index + separator.len()..];
    }
    parts.push(text);
    parts
}

fn split<'a>(mut text: &'a [u32], separator: Option<&[u32]>, most: usize) -> Outcome<Vec<&'a [u32]>> {
    reserve(text.len(), size_of::<Value>())?;
    match separator {
        Some([]) => raise!(ValueError, "empty separator"),
        Some(separator) => Ok(split_at(text, separator, most)),
        None => {
            let mut words = Vec::new();
            while let rest @ [_, ..] = trim_start(text, is_space) {
                text = if words.len() < most { trim_start(rest, |point| !is_space(point)) } else { &[] };
                words.push(&rest[..rest.len() - text.len()]);
            }
            Ok(words)
        }
    }
}

fn strings<'a>(parts: impl IntoIterator<Item = &'a [u32]>) -> Outcome<Vec<Value>> {
    parts.into_iter().map(|part| reserve(0, 0).map(|()| Value::points(part))).collect()
}

fn optional_text(value: &Value) -> Outcome<Option<&[u32]>> {
    value.not_none().map(|value| Ok(&value.text()?[..])).transpose()
}

fn define_splits(library: &mut Library) {
    library.method("str", "split", "self / sep? maxsplit?", |_, a| {
        strings(split(a[0].text()?, optional_text(&a[1])?, limit(&a[2])?)?).map(Value::list)
    });
    library.method("str", "rsplit", "self / sep? maxsplit?", |_, a| {
        let mirror = |text: &[u32]| text.iter().rev().copied().collect::<Vec<_>>();
        let (text, separator) = (mirror(a[0].text()?), optional_text(&a[1])?.map(mirror));
        let parts = split(&text, separator.as_deref(), limit(&a[2])?)?;
        Ok(Value::list(parts.into_iter().rev().map(|part| Value::points(mirror(part))).collect()))
    });
    library.method("str", "splitlines", "self / keepends?", |_, a| {
        let (mut text, keeps_ends) = (&a[0].text()?[..], a[1].given().map_or(Ok(0), Value::small)? != 0);
        let mut lines = Vec::new();
        while !text.is_empty() {
            let end = text
                .iter()
                .take_while(|point| !matches!(point, 0x0a..=0x0d | 0x1c..=0x1e | 0x85 | 0x2028 | 0x2029))
                .count();
            let next = text.len().min(end + if text[end..].starts_with(&[0x0d, 0x0a]) { 2 } else { 1 });
            lines.push(&text[..if keeps_ends { next } else { end }]);
            text = &text[next..];
        }
        strings(lines).map(Value::list)
    });
    for (name, search) in [("partition", find as Search), ("rpartition", find_last)] {
        library.method("str", name, "self separator /", move |_, a| {
            let (text, separator) = (&a[0].text()?[..], &a[1].text()?[..]);
            let parts = match search(text, separator) {
                _ if separator.is_empty() => return raise!(ValueError, "empty separator"),
                Some(index) => [&text[..index], separator, &text[index + separator.len()..]],
                None if name == "partition" => [text, &[], &[]],
                None => [&[], &[], text],
            };
            strings(parts).map(Value::tuple)
        });
    }
    for (name, left, right) in [("strip", true, true), ("lstrip", true, false), ("rstrip", false, true)] {
        library.method("str", name, "self characters? /", move |_, a| {
            let (text, characters) = (a[0].text()?, optional_text(&a[1])?);
            let drops = |point| characters.map_or_else(|| is_space(point), |characters| characters.contains(&point));
            let kept = trim_end(trim_start(text, |point| left && drops(point)), |point| right && drops(point));
            Ok(if kept.len() == text.len() { a[0].clone() } else { Value::points(kept) })
        });
    }
}

fn define_padding(library: &mut Library) {
    for name in ["ljust", "rjust", "center", "zfill"] {
        library.method(
            "str",
            name,
            if name == "zfill" { "self width /" } else { "self width fill? /" },
            move |_, a| {
                let (text, width) = (a[0].text()?, a[1].small()?.max(0) as usize);
                let fill = match a.get(2).and_then(Value::given).map(Value::text).transpose()? {
                    None => u32::from(if name == "zfill" { '0' } else { ' ' }),
                    Some(fill) if fill.len() == 1 => fill[0],
                    Some(_) => return raise!(TypeError, "The fill character must be exactly one character long"),
                };
                reserve(width, 4)?;
                let missing = width.saturating_sub(text.len());
                let before = match name {
                    "ljust" => 0,
                    "center" => missing / 2 + (missing & width & 1),
                    _ => missing,
                };
                let (sign, rest) =
                    text.split_at(usize::from(name == "zfill" && matches!(text.first(), Some(0x2b | 0x2d))));
                Ok(Value::points([sign, &vec![fill; before], rest, &vec![fill; missing - before]].concat()))
            },
        );
    }
}

fn is_letter(category: GeneralCategory) -> bool {
    matches!(category, UppercaseLetter | LowercaseLetter | TitlecaseLetter | ModifierLetter | OtherLetter)
}

/// Maps each run of real characters, and keeps the surrogates between them.
fn recase(text: &[u32], map: fn(&str) -> String) -> Vec<u32> {
    let mut result = Vec::new();
    for run in text.split_inclusive(|&point| char::from_u32(point).is_none()) {
        let characters: String = run.iter().filter_map(|&point| char::from_u32(point)).collect();
        result.extend(
            points(&map(&characters)).chain(run.last().copied().filter(|&point| char::from_u32(point).is_none())),
        );
    }
    result
}

fn define_cases(library: &mut Library) {
    library.method("str", "lower", "self /", |_, a| Ok(Value::points(recase(a[0].text()?, str::to_lowercase))));
    library.method("str", "upper", "self /", |_, a| Ok(Value::points(recase(a[0].text()?, str::to_uppercase))));
    for name in ["capitalize", "title"] {
        library.method("str", name, "self /", move |_, a| {
            let text = a[0].text()?;
            if text.iter().any(|&point| point == 0xdf || point > 0x148) {
                return Err(Fault::host(format!("`str.{name}` outside the Latin letters")));
            }
            let is_cased = |point| char::from_u32(point).is_some_and(|c| c.is_lowercase() || c.is_uppercase());
            let starts = |at: usize| at == 0 || (name == "title" && !is_cased(text[at - 1]));
            let mapped = (0..text.len())
                .flat_map(|at| recase(&text[at..=at], if starts(at) { str::to_uppercase } else { str::to_lowercase }));
            Ok(Value::points(mapped.collect::<Vec<_>>()))
        });
    }
    for (name, is_upper) in [("islower", false), ("isupper", true)] {
        library.method("str", name, "self /", move |_, a| {
            let characters = a[0].text()?.iter().filter_map(|&point| char::from_u32(point));
            let has =
                |is_upper: bool| characters.clone().any(|c| if is_upper { c.is_uppercase() } else { c.is_lowercase() });
            let has_title = characters.clone().any(|c| category(c.into()) == TitlecaseLetter);
            Ok(Value::Bool(has(is_upper) && !has(!is_upper) && !has_title))
        });
    }
    let classes = [
        ("isspace", is_space as fn(u32) -> bool),
        ("isalpha", |point| is_letter(category(point))),
        ("isdigit", |point| category(point) == DecimalNumber),
        ("isalnum", |point| {
            is_letter(category(point)) || matches!(category(point), DecimalNumber | LetterNumber | OtherNumber)
        }),
    ];
    for (name, is_in_class) in classes {
        library.method("str", name, "self /", move |_, a| {
            let text = a[0].text()?;
            if name == "isdigit" && text.iter().any(|&point| category(point) == OtherNumber) {
                return Err(Fault::host("`str.isdigit` of a number that is no decimal digit"));
            }
            Ok(Value::Bool(!text.is_empty() && text.iter().all(|&point| is_in_class(point))))
        });
    }
}
