//! The syntax of a file test.

use std::fmt;

use crate::support::Case;

const PROGRAM: &str = "--- program\n";
const BEFORE: &str = "--- before\n";
const OUTPUT: &str = "--- output\n";

const SINGLE_KEYS: &[&str] = &["from", "to", "passes", "shows", "fault", "damage"];
const REPEATED_KEYS: &[&str] = &["rule", "check", "check-not", "run"];

#[derive(Clone, Debug, PartialEq)]
pub struct TestFile {
    header: String,
    pub program: String,
    pub before: Option<String>,
    pub output: Option<String>,
}

/// A line that starts with one word and a colon is a setting. Any other is a comment.
fn setting(line: &str) -> Option<(&str, &str)> {
    let (key, value) = line.split_once(':')?;
    (!key.trim().contains(' ')).then(|| (key.trim(), value.trim()))
}

/// The text up to a section's mark, and the section if it is there.
fn split_off<'t>(text: &'t str, mark: &str) -> (&'t str, Option<String>) {
    text.split_once(mark).map_or((text, None), |(rest, section)| (rest, Some(section.to_owned())))
}

impl TestFile {
    pub fn parse(text: &str) -> Result<TestFile, String> {
        let (header, rest) = text.split_once(PROGRAM).ok_or("there is no program")?;
        let (rest, output) = split_off(rest, OUTPUT);
        let (program, before) = split_off(rest, BEFORE);
        let test = TestFile { header: header.to_owned(), program: program.to_owned(), before, output };
        for (key, value) in header.lines().filter_map(setting) {
            if !SINGLE_KEYS.contains(&key) && !REPEATED_KEYS.contains(&key) {
                return Err(format!("unknown key `{key}`"));
            }
            if SINGLE_KEYS.contains(&key) && test.values(key).count() > 1 {
                return Err(format!("`{key}` is given twice"));
            }
            if key == "run" && !value.contains("=>") {
                return Err("`run` has no `=>`".into());
            }
        }
        test.value("from").ok_or("there is no `from`")?;
        if test.value("damage").is_some() && test.value("fault").is_none() {
            return Err("`damage` needs a `fault`".into());
        }
        if test.output.is_none() && test.value("shows").or(test.value("fault")).is_some() {
            return Err("`shows` and `fault` need an output".into());
        }
        Ok(test)
    }

    pub fn values<'t>(&'t self, key: &'t str) -> impl Iterator<Item = &'t str> {
        self.header.lines().filter_map(setting).filter(move |setting| setting.0 == key).map(|setting| setting.1)
    }

    pub fn value<'t>(&'t self, key: &'t str) -> Option<&'t str> {
        self.values(key).next()
    }

    /// The program's format.
    pub fn from(&self) -> &str {
        self.value("from").expect("`parse` has checked that")
    }

    pub fn cases(&self) -> Vec<Case> {
        let lines = |words: &str| words.split_whitespace().map(|word| format!("{word}\n")).collect::<String>();
        let runs = self.values("run").filter_map(|run| run.split_once("=>"));
        runs.map(|(input, output)| Case::new(&lines(input), &lines(output))).collect()
    }
}

impl fmt::Display for TestFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{PROGRAM}{}", self.header, self.program)?;
        for (mark, section) in [(BEFORE, &self.before), (OUTPUT, &self.output)] {
            if let Some(text) = section {
                write!(f, "{mark}{text}")?;
            }
        }
        Ok(())
    }
}

pub fn a_bad_header_is_rejected() {
    let fault = |header: &str| TestFile::parse(&format!("{header}\n{PROGRAM}")).err();
    assert_eq!(fault("A comment may have a colon: like this.\nfrom: ir"), None);
    for (header, expected) in [
        ("from: ir\nchek: add", "unknown key `chek`"),
        ("from: ir\nCheck: add", "unknown key `Check`"),
        ("from: ir\npasses: dce\npasses: gvn", "`passes` is given twice"),
        ("from: ir\nrun: 1 2", "`run` has no `=>`"),
        ("to: ir", "there is no `from`"),
        ("from: ir\ndamage: repeat-block", "`damage` needs a `fault`"),
        ("from: ir\nshows: dce", "`shows` and `fault` need an output"),
    ] {
        assert_eq!(fault(header).as_deref(), Some(expected));
    }
}
