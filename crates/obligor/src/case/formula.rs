//! Arithmetic written out in a case.

use exmex::{BinOp, Express, FlatEx, MakeOperators, Operator};
use obligor_core::{Error, Result};

use super::reader::describe;

const LONGEST: usize = 1000;
const DEEPEST: usize = 32;
const MOST_VARIABLES: usize = 8;

/// A parsed formula of some named variables.
pub(super) struct Formula {
    expression: FlatEx<f64, Operators>,
    /// For each variable that is used, its place among those allowed.
    places: Vec<usize>,
}

impl Formula {
    pub(super) fn parse(text: &str, variables: &[impl AsRef<str>]) -> Result<Self> {
        let names: Vec<&str> = variables.iter().map(AsRef::as_ref).collect();
        let refuse = |why: &str| {
            Error::input(
                "",
                describe(&text.into()),
                format_args!("a formula of {} ({why})", names.join(", ")),
            )
        };
        let depths = text.chars().scan(0, |depth: &mut usize, c| {
            *depth = (*depth + usize::from(c == '(')).saturating_sub(usize::from(c == ')'));
            Some(*depth)
        });
        if text.len() > LONGEST || depths.max().unwrap_or(0) > DEEPEST {
            return Err(refuse(&format!(
                "at most {LONGEST} characters and {DEEPEST} levels of brackets"
            )));
        }
        let plain = conventional(text).map_err(refuse)?;
        let expression =
            FlatEx::<f64, Operators>::parse(&plain).map_err(|error| refuse(error.msg()))?;
        let place = |name: &String| {
            names
                .iter()
                .position(|own| own == name)
                .ok_or_else(|| refuse(&format!("{name} is not known")))
        };
        let places = expression.var_names().iter().map(place).collect::<Result<_>>()?;
        Ok(Self { expression, places })
    }

    pub(super) fn uses(&self, place: usize) -> bool {
        self.places.contains(&place)
    }

    /// The value, given that of the variable at each place.
    pub(super) fn at(&self, variable: impl Fn(usize) -> f64) -> f64 {
        let mut values = [0.0; MOST_VARIABLES];
        values.iter_mut().zip(&self.places).for_each(|(value, &place)| *value = variable(place));
        self.expression.eval(&values[..self.places.len()]).unwrap_or(f64::NAN)
    }
}

/// Rewrites `text` so that exmex reads it as a mathematician would. Left alone it takes −x^2 for
/// (−x)², knows no exponents in numbers, and accepts operators in places where they mean nothing.
fn conventional(text: &str) -> Result<String, &'static str> {
    let (mut plain, mut rest) = (String::new(), text.trim());
    // Whether an operand has just ended, and the symbol before this token.
    let (mut complete, mut previous) = (false, "(");
    // For each open bracket, the function of two arguments that it belongs to, and whether that
    // still needs its comma. exmex gets min(a, b) as ((a) min (b)).
    let mut brackets: Vec<(Option<&str>, bool)> = Vec::new();
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        rest = after.trim_start();
        let is_operand = token.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '.');
        let is_function = ["min", "max", "exp", "ln", "sqrt", "abs"].contains(&token);
        if is_operand || token == "(" {
            if complete {
                return Err("an operator is missing; write 2*x, not 2x");
            }
            if is_function != (is_operand && rest.starts_with('(')) {
                return Err(
                    "the functions are min, max, exp, ln, sqrt and abs, each followed by a bracket",
                );
            }
        } else if !(complete || token == "-" || token == "+") {
            return Err("an operand is missing");
        }
        plain += &match token {
            "min" | "max" => String::new(),
            "(" => {
                let function = Some(previous).filter(|name| ["min", "max"].contains(name));
                brackets.push((function, function.is_some()));
                "((".to_owned()
            }
            "," => match brackets.last_mut() {
                Some((Some(function), needed @ true)) => {
                    *needed = false;
                    format!(") {function} (")
                }
                _ => return Err("only min and max take two arguments; decimals take a point"),
            },
            ")" => match brackets.pop() {
                Some((_, false)) => "))".to_owned(),
                _ => return Err("brackets must match, and min and max take two arguments"),
            },
            "-" | "+" if !complete && previous == "/" => {
                return Err("put a signed divisor in brackets");
            }
            "-" if !complete && previous != "^" => "(0-1)*".to_owned(),
            "+" | "-" | "*" | "/" | "^" | "<" | ">" | "<=" | ">=" => token.to_owned(),
            _ if is_function => token.to_owned(),
            _ if token.starts_with(char::is_alphabetic) && is_operand => format!("{{{token}}}"),
            _ if is_operand => token
                .parse::<f64>()
                .ok()
                .filter(|x| x.is_finite())
                .ok_or("a number is malformed")?
                .to_string(),
            _ => return Err("the operators are + - * / ^ < > <= >="),
        };
        (complete, previous) = ((is_operand && !is_function) || token == ")", token);
    }
    if complete && brackets.is_empty() { Ok(plain) } else { Err("it ends too soon") }
}

fn token_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let run = |from: usize, of: fn(&u8) -> bool| {
        from + bytes[from..].iter().take_while(|&byte| of(byte)).count()
    };
    match bytes {
        [b'0'..=b'9' | b'.', ..] => {
            let digits = run(0, |byte| byte.is_ascii_digit() || *byte == b'.');
            match bytes[digits..] {
                [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] | [b'e' | b'E', b'0'..=b'9', ..] => {
                    run(digits + 2, u8::is_ascii_digit)
                }
                _ => digits,
            }
        }
        [first, ..] if first.is_ascii_alphabetic() => {
            run(0, |byte| byte.is_ascii_alphanumeric() || *byte == b'_')
        }
        [b'<' | b'>', b'=', ..] => 2,
        _ => text.ceil_char_boundary(1),
    }
}

#[derive(Clone, Debug)]
struct Operators;

impl MakeOperators<f64> for Operators {
    fn make<'a>() -> Vec<Operator<'a, f64>> {
        let binary = |prio, apply| BinOp { apply, prio, is_commutative: false };
        vec![
            Operator::make_bin("^", binary(4, f64::powf)),
            Operator::make_bin("*", binary(3, |a, b| a * b)),
            Operator::make_bin("/", binary(3, |a, b| a / b)),
            Operator::make_bin_unary("+", binary(2, |a, b| a + b), |a| a),
            Operator::make_bin_unary("-", binary(2, |a, b| a - b), |a| -a),
            Operator::make_bin("<=", binary(1, |a, b| unless_nan(a, b, f64::from(a <= b)))),
            Operator::make_bin(">=", binary(1, |a, b| unless_nan(a, b, f64::from(a >= b)))),
            Operator::make_bin("<", binary(1, |a, b| unless_nan(a, b, f64::from(a < b)))),
            Operator::make_bin(">", binary(1, |a, b| unless_nan(a, b, f64::from(a > b)))),
            Operator::make_bin("min", binary(0, |a, b| unless_nan(a, b, a.min(b)))),
            Operator::make_bin("max", binary(0, |a, b| unless_nan(a, b, a.max(b)))),
            Operator::make_unary("exp", f64::exp),
            Operator::make_unary("ln", f64::ln),
            Operator::make_unary("sqrt", f64::sqrt),
            Operator::make_unary("abs", f64::abs),
        ]
    }
}

/// A NaN must reach the solver's checks, not vanish in a comparison.
fn unless_nan(a: f64, b: f64, result: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Result<f64> {
        Ok(Formula::parse(text, &["x", "expiry"])?.at(|place| [3.0, 2.0][place]))
    }

    #[test]
    fn formulas_read_as_in_mathematics() {
        for (text, expected) in [
            ("-x^2", -9.0),
            ("1 - -x^2", 10.0),
            ("4^-0.5 * x", 1.5),
            ("12 / x * expiry", 8.0),
            ("x - 2 - 1", 0.0),
            ("10 - x + 1 - expiry", 6.0),
            ("x / 2 / 3", 0.5),
            ("2.5e-1 * x + 1E2", 100.75),
            ("max(x - 1, min(expiry * 4, 7)) + 1", 8.0),
            ("max(min(x, 1), 0) * max(-x, -expiry)^2", 4.0),
            ("5 * (x >= 3) + (x < expiry)", 5.0),
            ("exp(x - 3)^2 + sqrt(abs(-4))", 3.0),
            ("ln(x)^2", 3.0_f64.ln().powi(2)),
        ] {
            assert_eq!(value(text), Ok(expected), "{text}");
        }
        assert!(value("max(ln(-x), 0)").unwrap().is_nan());
    }

    #[test]
    fn malformed_formulas_are_refused() {
        let deep = format!("{}x{}", "(".repeat(40), ")".repeat(40));
        for text in [
            "",
            "2x",
            "x +",
            "* x",
            "y",
            "e",
            "max(x)",
            "max(1, 2, 3)",
            "0,5",
            "sin(x)",
            "(x",
            "x)",
            "1.2.3",
            "x = 1",
            "x²",
            "1/-x",
            &deep,
        ] {
            assert!(value(text).is_err(), "{text}");
        }
    }
}
