//! The commands and their flags.

use std::path::PathBuf;

use crate::passes::Level;
use clap::{Args, ColorChoice, Parser, Subcommand};

/// Translate, check, optimise and run five bytecode formats through one IR.
#[derive(Parser)]
#[command(name = "irtool", version, after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
    /// Add the ops and the rules of a dialect file
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) dialect: Vec<PathBuf>,
    /// When diagnostics are coloured
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub(super) color: ColorChoice,
}

const EXAMPLES: &str = "\
Examples:
  irtool translate a.sij --to shsc && irtool run a.shsc
  irtool check *.see --json
  irtool opt a.see -p peephole --stats

Exit status:
  0  done
  1  the program is invalid, or ended in an uncaught error
  2  wrong usage, or a file that cannot be opened or written
  3  no answer: the target cannot express the program, or a limit or the fuel ran out";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run a program on its built-in VM
    #[command(after_help = "Examples:\n  irtool run a.sij 6 7\n  irtool run a.see --trace --fuel 100 < input.txt")]
    Run(Run),
    /// Verify programs, and measure their stacks
    #[command(after_help = "Examples:\n  irtool check a.sij b.see\n  irtool check *.pyasm --json")]
    Check(Check),
    /// Write a program in any format
    #[command(
        after_help = "Examples:\n  irtool translate a.sij --to shsc\n  irtool translate a.see --to s --pure -o a.s"
    )]
    Translate(Translate),
    /// Optimise a program within its format
    #[command(
        after_help = "Examples:\n  irtool opt a.see -Os -o small.see\n  irtool opt a.sij -p 'repeat(sccp,dce)' --stats"
    )]
    Opt(Opt),
    /// Prove that two programs do the same, or find an input on which they differ
    #[command(after_help = "Examples:\n  irtool validate a.sij b.pyasm\n  irtool validate a.s b.s --timeout 10 --json")]
    Validate(Validate),
    /// Draw the control-flow graphs, with stack and block depths
    #[command(after_help = "Examples:\n  irtool cfg a.see -o a.svg\n  irtool cfg a.sij | dot -Tpng > a.png")]
    Cfg(Cfg),
    /// Compare VMs, optimisations and translations on generated programs
    Fuzz(super::fuzz::Fuzz),
    /// Shrink a program while a command still exits 0
    Reduce(super::reduce::Reduce),
    /// Convert between an S program and its Gödel number
    #[command(after_help = "Examples:\n  irtool godel a.s\n  irtool godel 199")]
    Godel(Godel),
    /// List the formats
    Formats,
    /// List the passes, and the pipelines behind -O
    Passes,
    /// List the peephole rules, or prove them
    #[command(after_help = "Examples:\n  irtool rules --prove\n  irtool rules --rules mine.rules --prove")]
    Rules(Rules),
    /// List what is proved of the runtime library's functions, or prove it again
    #[command(after_help = "Examples:\n  irtool library\n  irtool library --prove int.add py.floordiv --json")]
    Library(Library),
    /// Print a script that completes irtool's commands and flags
    #[command(after_help = "Example:\n  source <(irtool completions bash)")]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(super) struct Source {
    /// The program; `-` is standard input
    pub(super) file: PathBuf,
    /// Its format, if neither its magic number nor its extension tells
    #[arg(long, value_name = "FORMAT")]
    pub(super) from: Option<String>,
}

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    pub(super) source: Source,
    /// Lines to read in place of standard input
    #[arg(value_name = "N", allow_negative_numbers = true)]
    pub(super) lines: Vec<String>,
    /// Stop with exit status 3 after this many instructions
    #[arg(long, value_name = "N")]
    pub(super) fuel: Option<u64>,
    /// Write each instruction to standard error before it runs
    #[arg(long)]
    pub(super) trace: bool,
    /// Compile a Python program and run it on the real python3, which can import any module and reach any file
    #[arg(long, conflicts_with_all = ["fuel", "trace"])]
    pub(super) host: bool,
    /// S: when the fuel runs out, save bytecode that goes on from there
    #[arg(long, value_name = "OUT.sbc", requires = "fuel")]
    pub(super) snapshot: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Check {
    /// The programs; `-` is standard input
    #[arg(required = true)]
    pub(super) files: Vec<PathBuf>,
    /// Their format, if neither magic number nor extension tells
    #[arg(long, value_name = "FORMAT")]
    pub(super) from: Option<String>,
    /// Take warnings for errors
    #[arg(long)]
    pub(super) strict: bool,
    /// Print one JSON object for each file
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Args)]
pub(super) struct Translate {
    #[command(flatten)]
    pub(super) source: Source,
    /// The format to write
    #[arg(long, value_name = "FORMAT")]
    pub(super) to: String,
    #[command(flatten)]
    pub(super) work: Work,
}

#[derive(Args)]
pub(super) struct Opt {
    #[command(flatten)]
    pub(super) source: Source,
    #[command(flatten)]
    pub(super) work: Work,
}

/// What `translate` and `opt` share.
#[derive(Args)]
#[command(group = clap::ArgGroup::new("report").multiple(true))]
#[command(mut_group("Solving", |group| group.requires("validate")))]
pub(super) struct Work {
    /// Where to write; by default text goes to standard output, and a binary beside the input
    #[arg(short, long, value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
    /// The preset: 0, 1, 2 or s
    #[arg(short = 'O', value_name = "LEVEL", value_parser = level, default_value = "2", overrides_with = "level")]
    pub(super) level: Level,
    /// Run these passes instead of a preset, as in `peephole,repeat(sccp,dce)`; `@FILE` reads them from a file
    #[arg(short, long, value_name = "PIPELINE")]
    pub(super) passes: Option<String>,
    /// Add the peephole rules of a file, ahead of the built-in ones
    #[arg(long, value_name = "FILE")]
    pub(super) rules: Vec<PathBuf>,
    /// Leave a pass out
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    pub(super) skip: Vec<String>,
    /// Print the IR to standard error before each run of a pass, or of `all`
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    pub(super) print_before: Vec<String>,
    /// Print the IR to standard error after each pass that changes its text
    #[arg(long)]
    pub(super) print_changed: bool,
    /// Print the IR to standard error after each run of a pass, or of `all`
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    pub(super) print_after: Vec<String>,
    /// Verify the IR after each pass, and name the pass that broke it
    #[arg(long)]
    pub(super) verify_each: bool,
    /// Print each pass's time, instruction counts and rule hits to standard error
    #[arg(long, group = "report")]
    pub(super) stats: bool,
    /// Prove each step, and write nothing if one is refuted; exit 3 if there is no proof
    #[arg(long, group = "report")]
    pub(super) validate: bool,
    /// Show the verdict of every step
    #[arg(short, long, requires = "validate")]
    pub(super) verbose: bool,
    #[command(flatten)]
    pub(super) solving: Solving,
    /// Print the statistics and the verdicts as JSON
    #[arg(long, requires = "report")]
    pub(super) json: bool,
    /// Translate a program that needs what the runtime library lacks; it stops with status 3 if it gets there
    #[arg(long)]
    pub(super) trap_unsupported: bool,
    /// pyasm: keep to the subset that the original implementation runs
    #[arg(long)]
    pub(super) compat: bool,
    /// S: use only the book's four statements
    #[arg(long)]
    pub(super) pure: bool,
    /// pyc: the version of CPython, from 3.10 to 3.14; by default that of the python3 on PATH
    #[arg(long, value_name = "VERSION")]
    pub(super) python: Option<crate::PythonVersion>,
}

#[derive(Args)]
pub(super) struct Cfg {
    #[command(flatten)]
    pub(super) source: Source,
    /// Where to write: SVG if the name ends in `.svg`, else DOT. By default DOT goes to standard output
    #[arg(short, long, value_name = "OUT.svg|OUT.dot")]
    pub(super) output: Option<PathBuf>,
}

/// What the commands that use the solver share.
#[derive(Args)]
pub(super) struct Solving {
    /// Give up proving after this many seconds, which for rules and contracts is each one's time [default: 50]
    #[arg(long, value_name = "S", value_parser = super::fuzz::seconds)]
    pub(super) timeout: Option<std::time::Duration>,
    /// Write every question to the solver, with its answer, as SMT-LIB
    #[arg(long, value_name = "FILE")]
    pub(super) dump_smt: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Validate {
    /// The first program; `-` is standard input
    pub(super) a: PathBuf,
    /// The second
    pub(super) b: PathBuf,
    /// The format of both, or of each, if neither magic number nor extension tells
    #[arg(long, value_name = "FORMAT[,FORMAT]", value_delimiter = ',')]
    pub(super) from: Vec<String>,
    #[command(flatten)]
    pub(super) solving: Solving,
    /// Print the verdict as one JSON object
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Args)]
#[command(mut_group("Solving", |group| group.requires("prove")))]
pub(super) struct Rules {
    /// Add the rules of a file, ahead of the built-in ones
    #[arg(long, value_name = "FILE")]
    pub(super) rules: Vec<PathBuf>,
    /// Also take the rules that turn language ops into core ops
    #[arg(long)]
    pub(super) all: bool,
    /// Prove each rule, or find values on which it is wrong
    #[arg(long)]
    pub(super) prove: bool,
    #[command(flatten)]
    pub(super) solving: Solving,
    /// Print one JSON object for each verdict
    #[arg(long, requires = "prove")]
    pub(super) json: bool,
}

#[derive(Args)]
pub(super) struct Library {
    /// Take only these functions, ops or folders (core, python, javascript, shsc)
    #[arg(value_name = "NAME")]
    pub(super) names: Vec<String>,
    /// Prove each contract again, or find operands on which it is broken
    #[arg(long)]
    pub(super) prove: bool,
    #[command(flatten)]
    pub(super) solving: Solving,
    /// Print one JSON object for each function
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Args)]
pub(super) struct Godel {
    /// An S program, whose number is printed; or a number, whose program is printed
    #[arg(value_name = "FILE|NUMBER")]
    pub(super) subject: String,
    /// Print the number of each instruction instead, which are the exponents of the program's
    #[arg(long)]
    pub(super) instructions: bool,
}

fn level(text: &str) -> Result<Level, &'static str> {
    let index = ["0", "1", "2", "s"].iter().position(|name| *name == text);
    index.map(|index| Level::ALL[index]).ok_or("the levels are 0, 1, 2 and s")
}
