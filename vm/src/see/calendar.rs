//! Time values, which are milliseconds since 1970, to and from the fields of the Gregorian calendar and text.
//!
//! The years reach further than the usual crates allow, and a field may be any double.

/// The year, month (from 0), day of the month, hour, minute, second and millisecond.
pub type Fields = [f64; 7];
pub const YEAR: usize = 0;
pub const MONTH: usize = 1;
pub const DAY: usize = 2;
pub const HOUR: usize = 3;
pub const MINUTE: usize = 4;
pub const SECOND: usize = 5;
pub const MILLISECOND: usize = 6;

const DAY_LENGTH: f64 = 86_400_000.0;
const MAX_TIME: f64 = 8.64e15;
const WEEKDAYS: [&str; 7] = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
#[rustfmt::skip]
const ZONES: [(&str, f64); 12] = [
    ("z", 0.0), ("ut", 0.0), ("utc", 0.0), ("gmt", 0.0), ("est", -5.0), ("edt", -4.0), ("cst", -6.0), ("cdt", -5.0),
    ("mst", -7.0), ("mdt", -6.0), ("pst", -8.0), ("pdt", -7.0),
];

/// The standard's TimeClip.
pub fn clip(time: f64) -> f64 {
    if time.abs() <= MAX_TIME { time.trunc() + 0.0 } else { f64::NAN }
}

/// The days from 1970 to the start of a month, which may be past the year's end.
fn first_day(year: f64, month: f64) -> f64 {
    // In a year that starts in March, the leap day comes last and the months' lengths follow a line.
    let (year, month) = (year + ((month - 2.0) / 12.0).floor(), (month - 2.0).rem_euclid(12.0));
    let leap_days = (year / 4.0).floor() - (year / 100.0).floor() + (year / 400.0).floor();
    365.0 * year + leap_days + ((153.0 * month + 2.0) / 5.0).floor() - 719_468.0
}

/// The time value of some fields, not yet clipped.
pub fn compose(fields: Fields) -> f64 {
    let [year, month, day, hour, minute, second, millisecond] = fields.map(f64::trunc);
    let within_day = hour * 3_600_000.0 + minute * 60_000.0 + second * 1000.0 + millisecond;
    (first_day(year, month) + day - 1.0) * DAY_LENGTH + within_day
}

fn day_number(time: f64) -> f64 {
    (time - time.rem_euclid(DAY_LENGTH)) / DAY_LENGTH
}

pub fn decompose(time: f64) -> Fields {
    if time.is_nan() {
        return [f64::NAN; 7];
    }
    let (day, rest) = (day_number(time), time.rem_euclid(DAY_LENGTH) + 0.0);
    let mut year = 1971.0 + (day / 365.2425).floor();
    while first_day(year, 0.0) > day {
        year -= 1.0;
    }
    let month = (1..12).take_while(|&month| first_day(year, month.into()) <= day).count() as f64;
    let part = |unit: f64, count: f64| (rest / unit).floor() % count;
    let date = day - first_day(year, month) + 1.0;
    [year, month, date, part(3_600_000.0, 24.0), part(60_000.0, 60.0), part(1000.0, 60.0), part(1.0, 1000.0)]
}

pub fn weekday(time: f64) -> f64 {
    (day_number(time) + 4.0).rem_euclid(7.0) + 0.0
}

/// A year as the constructor takes it, where 0 to 99 mean the twentieth century.
pub fn full_year(year: f64) -> f64 {
    if (0.0..=99.0).contains(&year.trunc()) { 1900.0 + year.trunc() } else { year }
}

/// Fills in a layout: `%a` and `%b` are the weekday and month by name, `%d` the day, `%Y` the year and `%T` the time.
pub fn format(time: f64, layout: &str) -> String {
    if time.is_nan() {
        return "Invalid Date".into();
    }
    let [year, month, day, hour, minute, second, _] = decompose(time);
    layout
        .replace("%a", WEEKDAYS[weekday(time) as usize])
        .replace("%b", MONTHS[month as usize])
        .replace("%d", &format!("{day:02}"))
        .replace("%Y", &if year < 0.0 { format!("{year:05}") } else { format!("{year:04}") })
        .replace("%T", &format!("{hour:02}:{minute:02}:{second:02}"))
}

/// Reads what [`format`] writes, ISO 8601, and the usual English forms such as `Dec 25, 1995 1:30 pm EST`.
pub fn parse(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let mut reader = Reader { rest: text.split('(').next()?.trim() };
    let (mut numbers, mut month, mut clock, mut zone) = (Vec::new(), None, None, 0.0);
    while let Some(first) = reader.rest.chars().next() {
        let word = reader.run(|letter| letter.is_ascii_alphabetic());
        let names = |name: &&str| word.starts_with(&name.to_ascii_lowercase());
        match first {
            _ if let Some(index) = MONTHS.iter().position(names) => month = Some(index as f64 + 1.0),
            _ if let Some((_, hours)) = ZONES.iter().find(|(name, _)| *name == word) => zone = hours * 60.0,
            _ if word == "t" || WEEKDAYS.iter().any(names) => {}
            _ if word == "am" || word == "pm" => {
                let [hour, ..]: &mut [f64; 4] = clock.as_mut().filter(|clock: &&mut [f64; 4]| clock[0] <= 12.0)?;
                *hour = *hour % 12.0 + if word == "pm" { 12.0 } else { 0.0 };
            }
            ' ' | ',' | '/' | '.' => _ = reader.eat(first),
            '+' | '-' if clock.is_some() => zone = reader.offset()?,
            '+' | '-' | '0'..='9' => {
                let sign = reader.sign();
                let (number, digits) = reader.number()?;
                if reader.eat(':') {
                    clock = Some(reader.clock(number)?);
                } else {
                    numbers.push((sign * number, digits));
                    reader.eat('-');
                }
            }
            _ => return None,
        }
    }
    let ((year, digits), month, day) = match (month, &numbers[..]) {
        (Some(month), &[year @ (_, 3..), (day, _)] | &[(day, _), year]) => (year, month, day),
        (Some(month), &[year @ (_, 3..)]) => (year, month, 1.0),
        (None, &[year @ (_, 3..)]) => (year, 1.0, 1.0),
        (None, &[year @ (_, 3..), (month, _)]) => (year, month, 1.0),
        (None, &[year @ (_, 3..), (month, _), (day, _)] | &[(month, _), (day, _), year]) => (year, month, day),
        _ => return None,
    };
    let year = year
        + if digits > 2 {
            0.0
        } else if year < 50.0 {
            2000.0
        } else {
            1900.0
        };
    let [hour, minute, second, millisecond] = clock.unwrap_or_default();
    let is_valid = (1.0..=12.0).contains(&month) && (1.0..=31.0).contains(&day) && hour <= 24.0;
    (is_valid && minute.max(second) < 60.0)
        .then(|| clip(compose([year, month - 1.0, day, hour, minute - zone, second, millisecond])))
}

struct Reader<'t> {
    rest: &'t str,
}

impl<'t> Reader<'t> {
    fn eat(&mut self, mark: char) -> bool {
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn run(&mut self, belongs: fn(char) -> bool) -> &'t str {
        let run;
        (run, self.rest) = self.rest.split_at(self.rest.find(|letter| !belongs(letter)).unwrap_or(self.rest.len()));
        run
    }

    fn sign(&mut self) -> f64 {
        if !self.eat('+') && self.eat('-') { -1.0 } else { 1.0 }
    }

    /// A number, and how many digits it has.
    fn number(&mut self) -> Option<(f64, usize)> {
        let digits = self.run(|letter| letter.is_ascii_digit());
        Some((digits.parse().ok()?, digits.len()))
    }

    /// What follows the hour and its colon.
    fn clock(&mut self, hour: f64) -> Option<[f64; 4]> {
        let minute = self.number()?.0;
        let second = if self.eat(':') { self.number()?.0 } else { 0.0 };
        let fraction = if self.eat('.') { self.run(|letter| letter.is_ascii_digit()) } else { "" };
        Some([hour, minute, second, format!("{fraction:0<3.3}").parse().ok()?])
    }

    /// The minutes of `+h`, `+hhmm` or `+hh:mm`.
    fn offset(&mut self) -> Option<f64> {
        let sign = self.sign();
        let minutes = match self.number()? {
            (hours, _) if self.eat(':') => hours * 60.0 + self.number()?.0,
            (hours, ..=2) => hours * 60.0,
            (both, _) => (both / 100.0).floor() * 60.0 + both % 100.0,
        };
        Some(sign * minutes)
    }
}
