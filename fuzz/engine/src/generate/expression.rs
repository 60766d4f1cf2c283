//! The expressions that grammars write between `<{` and `}>`, in the syntax that Python and JavaScript share.
//!
//! There is no precedence: each operator has its own round brackets, and blanks around it.

const OPEN: &str = "<{ ";
const CLOSE: &str = " }>";
const PREFIX_OPERATORS: [&str; 8] = ["-", "+", "~", "!", "not", "typeof", "delete", "void"];

pub(super) enum Expression<'a> {
    /// A number, a string in its quotes, or a Sijuiacion constant between its `#` marks.
    Literal(&'a str),
    /// A word, which may start with `$`, `@` or `§`.
    Name(&'a str),
    Prefix(&'a str, Box<Self>),
    Infix(Box<Self>, &'a str, Box<Self>),
    Conditional(Box<[Self; 3]>),
    Member(Box<Self>, &'a str),
    Index(Box<Self>, Box<Self>),
    Call(Box<Self>, Vec<Self>),
    New(Box<Self>, Vec<Self>),
    List(Vec<Self>),
    Tuple(Vec<Self>),
    /// Keys and values in turn.
    Map(Vec<Self>),
}

/// Replaces each marked piece of a text. `compile` takes the piece from the front of what it is given.
pub(super) fn replace_marked(
    mut rest: &str,
    mut compile: impl FnMut(&mut &str, &mut String) -> Option<()>,
) -> Option<String> {
    let mut out = String::with_capacity(rest.len() * 2);
    while let Some((before, after)) = rest.split_once(OPEN) {
        out.push_str(before);
        rest = after;
        compile(&mut rest, &mut out)?;
        rest = rest.strip_prefix(CLOSE)?;
    }
    Some(out + rest)
}

/// Takes the text up to the closing mark.
pub(super) fn take_raw<'a>(rest: &mut &'a str) -> Option<&'a str> {
    Some(take(rest, rest.find(CLOSE)?))
}

fn take<'a>(rest: &mut &'a str, length: usize) -> &'a str {
    let taken;
    (taken, *rest) = rest.split_at(length);
    taken
}

fn take_while<'a>(rest: &mut &'a str, belongs: impl Fn(char) -> bool) -> &'a str {
    take(rest, rest.find(|character| !belongs(character)).unwrap_or(rest.len()))
}

fn eat(rest: &mut &str, text: &str) -> bool {
    rest.strip_prefix(text).map(|after| *rest = after).is_some()
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    take_while(rest, |character| character.is_alphanumeric() || "_$@§".contains(character))
}

impl<'a> Expression<'a> {
    /// Takes one from the front of a text.
    pub(super) fn take(rest: &mut &'a str) -> Option<Self> {
        let mut result = Self::primary(rest)?;
        loop {
            result = if eat(rest, ".") {
                Self::Member(result.into(), word(rest))
            } else if eat(rest, "(") {
                Self::Call(result.into(), Self::items(rest, ")")?)
            } else if eat(rest, "[") {
                Self::Index(result.into(), Self::items(rest, "]")?.pop()?.into())
            } else {
                return Some(result);
            };
        }
    }

    fn items(rest: &mut &'a str, close: &str) -> Option<Vec<Self>> {
        let mut items = Vec::new();
        while !eat(rest, close) {
            items.push(Self::take(rest)?);
            _ = eat(rest, ", ") || eat(rest, ",") || eat(rest, ": ");
        }
        Some(items)
    }

    fn primary(rest: &mut &'a str) -> Option<Self> {
        let first = rest.chars().next()?;
        Some(match first {
            '"' | '#' => Self::Literal(take(rest, rest[1..].find(first)? + 2)),
            '-' | '0'..='9' => Self::Literal(take_while(rest, |it| it.is_ascii_alphanumeric() || "-.".contains(it))),
            _ if eat(rest, "[") => Self::List(Self::items(rest, "]")?),
            _ if eat(rest, "{") => Self::Map(Self::items(rest, "}")?),
            _ if eat(rest, "()") => Self::Tuple(Vec::new()),
            _ if eat(rest, "(") => Self::bracketed(rest)?,
            _ if eat(rest, "new ") => {
                let constructor = Self::primary(rest)?;
                eat(rest, "(").then_some(())?;
                Self::New(constructor.into(), Self::items(rest, ")")?)
            }
            _ => Self::Name(Some(word(rest)).filter(|name| !name.is_empty())?),
        })
    }

    fn bracketed(rest: &mut &'a str) -> Option<Self> {
        if let Some((operator, after)) = rest.split_once(' ').filter(|split| PREFIX_OPERATORS.contains(&split.0)) {
            *rest = after;
            return Some(Self::Prefix(operator, Self::items(rest, ")")?.pop()?.into()));
        }
        let first = Self::take(rest)?;
        let result = if eat(rest, ", ") || eat(rest, ",") {
            return Some(Self::Tuple([first].into_iter().chain(Self::items(rest, ")")?).collect()));
        } else if eat(rest, " ? ") {
            let yes = Self::take(rest)?;
            eat(rest, " : ").then_some(())?;
            Self::Conditional([first, yes, Self::take(rest)?].into())
        } else if eat(rest, " ") {
            let operator = take_while(rest, |character| character != ' ');
            eat(rest, " ");
            Self::Infix(first.into(), operator, Self::take(rest)?.into())
        } else {
            first
        };
        eat(rest, ")").then_some(result)
    }
}
