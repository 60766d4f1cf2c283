//! Turns a derivation of a grammar in `grammars/claims/` into a program and a false claim about it.
//!
//! One text holds up to four programs. `⟦a¦b⟧` is `a` in the first program and `b` in the second. `⟪a‖b⟫` is `a` in
//! what the prover gets, and `b` in the stand-ins that are run. All else is common to them, so the reducer shrinks both
//! sides at once. Lines that start with `about>`, `rule>`, `translate>` or `prove>` say what is claimed.

use super::Generator;
use crate::claim::Statement;
use crate::{Case, Check, Claim, Oracle, Recipe};

/// The marks that open, divide and close a choice of two texts.
type Marks = [char; 3];

const SIDES: Marks = ['⟦', '¦', '⟧'];
const STAND_INS: Marks = ['⟪', '‖', '⟫'];

/// The topic.
const ABOUT: &str = "about>";
/// A line of a rules file.
const RULE: &str = "rule>";
/// A target and a level. The claim is that the translation is right.
const TRANSLATE: &str = "translate>";
/// A target and a level at which the rule applies. The claim is that the rule is right.
const PROVE: &str = "prove>";

/// The text with the first of each choice, and the text with the second.
fn split(mut rest: &str, [open, divider, close]: Marks) -> Option<[String; 2]> {
    let mut texts = [String::new(), String::new()];
    while let Some((common, after)) = rest.split_once(open) {
        let (choice, after) = after.split_once(close)?;
        let (first, second) = choice.split_once(divider)?;
        texts[0].extend([common, first]);
        texts[1].extend([common, second]);
        rest = after;
    }
    Some(texts.map(|text| text + rest))
}

/// What follows a mark in the first line that starts with it.
fn directive<'a>(text: &'a str, mark: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.trim().strip_prefix(mark)).map(str::trim)
}

fn rules(text: &str) -> Option<String> {
    directive(text, RULE).map(|rule| format!("version 1\n{rule}\n"))
}

fn recipe(target_and_level: &str, rules: Option<String>) -> Option<Recipe> {
    let (target, level) = target_and_level.split_once(' ')?;
    Some(Recipe { rules, ..Recipe::new(target, level.parse().ok()?) })
}

fn both_sides(generator: &Generator, text: &str) -> Option<[Case; 2]> {
    let is_code = |line: &&str| ![ABOUT, RULE, TRANSLATE, PROVE].iter().any(|mark| line.trim().starts_with(mark));
    let code = text.lines().filter(is_code).collect::<Vec<_>>().join("\n");
    let [first, second] = split(&code, SIDES)?;
    Some([generator.case(&first)?, generator.case(&second)?])
}

pub(super) fn read(generator: &Generator, text: &str) -> Option<(Case, Check)> {
    let [real, stand_in] = split(text, STAND_INS)?;
    let [case, second] = both_sides(generator, &real)?;
    let (statement, recipe) = if let Some(how) = directive(text, PROVE) {
        (Statement::Rule(rules(&real)?), recipe(how, rules(&stand_in))?)
    } else if let Some(how) = directive(text, TRANSLATE) {
        (Statement::Translated, recipe(how, rules(&real))?)
    } else {
        let stand_ins = if real == stand_in { None } else { Some(both_sides(generator, &stand_in)?) };
        let stand_ins = stand_ins.map(|cases| cases.map(|case| case.program));
        (Statement::Equivalent { other: second.program, stand_ins }, Recipe::new(generator.format, '0'))
    };
    let claim = Claim { topic: directive(text, ABOUT)?.into(), statement };
    Some((case, Check { claim: Some(claim), ..Check::new(Oracle::Proofs, recipe) }))
}
