//! From text to operations, by recursive descent.
//!
//! ```text
//! comparison = sum { ("<" | "<=" | ">" | ">=") sum }       a < b < c means (a < b) * (b < c)
//! sum        = product { ("+" | "-") product }
//! product    = signed { ("*" | "/") signed }
//! signed     = signs power                                 -x^2 is -(x^2)
//! power      = operand { "^" signs operand }               a^b^c is (a^b)^c, with a warning
//! operand    = number | variable | [function] "(" comparison { "," comparison } ")"
//! ```

use super::{Binary, Node, Switch, Unary};

const DEEPEST: usize = 32;
const FUNCTIONS: [&str; 6] = ["min", "max", "exp", "ln", "sqrt", "abs"];
const OPERATORS: [&str; 12] = ["+", "-", "*", "/", "^", "<", ">", "<=", ">=", "(", ")", ","];
const UNKNOWN_OPERATOR: &str = "the operators are + - * / ^ < > <= >=";
const UNKNOWN_FUNCTION: &str =
    "the functions are min, max, exp, ln, sqrt and abs, each followed by a bracket";

/// The index of a node, or why the text is no formula.
type Step = Result<usize, String>;

pub(super) struct Parsed {
    pub(super) nodes: Vec<Node>,
    pub(super) warnings: Vec<&'static str>,
}

/// The most characters in a formula of so many `variables`.
pub(super) fn longest(variables: usize) -> usize {
    (100 * variables).max(1000)
}

/// `place` gives the place of each variable that is known.
pub(super) fn parse(
    text: &str,
    longest: usize,
    place: &dyn Fn(&str) -> Option<usize>,
) -> Result<Parsed, String> {
    if text.len() > longest {
        return Err(too_large(longest));
    }
    let parsed = Parsed { nodes: Vec::new(), warnings: Vec::new() };
    let mut parser = Parser { rest: text.trim_start(), depth: 0, longest, place, parsed };
    parser.comparison()?;
    if parser.rest.is_empty() { Ok(parser.parsed) } else { Err(parser.after_operand()) }
}

fn too_large(longest: usize) -> String {
    format!("at most {longest} characters and {DEEPEST} levels of brackets")
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
    longest: usize,
    place: &'a dyn Fn(&str) -> Option<usize>,
    parsed: Parsed,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        &self.rest[..token_length(self.rest)]
    }

    fn advance(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = self.rest[token.len()..].trim_start();
        token
    }

    /// The next token, if it is one of these.
    fn accept(&mut self, tokens: &[&str]) -> Option<&'a str> {
        tokens.contains(&self.peek()).then(|| self.advance())
    }

    fn push(&mut self, node: Node) -> usize {
        self.parsed.nodes.push(node);
        self.parsed.nodes.len() - 1
    }

    fn warn(&mut self, warning: &'static str) {
        if !self.parsed.warnings.contains(&warning) {
            self.parsed.warnings.push(warning);
        }
    }

    /// Why the next token cannot follow an operand.
    fn after_operand(&self) -> String {
        match self.peek() {
            "" | ")" => "brackets must match",
            "," => "only min and max take several arguments; decimals take a point",
            token if token == "(" || is_word(token) => "an operator is missing; write 2*x, not 2x",
            _ => UNKNOWN_OPERATOR,
        }
        .into()
    }

    fn comparison(&mut self) -> Step {
        let (mut left, mut all) = (self.sum()?, None);
        while let Some(operator) = self.accept(&["<", "<=", ">", ">="]) {
            let right = self.sum()?;
            let switch = if operator.ends_with('=') { Switch::LessOrEqual } else { Switch::Less };
            let [a, b] = if operator.starts_with('<') { [left, right] } else { [right, left] };
            let holds = self.push(Node::Switch(switch, a, b));
            all = Some(match all {
                Some(earlier) => self.push(Node::Binary(Binary::Multiply, earlier, holds)),
                None => holds,
            });
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Step {
        self.chain([("+", Binary::Add), ("-", Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Step {
        self.chain([("*", Binary::Multiply), ("/", Binary::Divide)], |own| own.signed(Self::power))
    }

    /// Operands joined from the left by either of two operators.
    fn chain(
        &mut self,
        [first, second]: [(&str, Binary); 2],
        operand: fn(&mut Self) -> Step,
    ) -> Step {
        let mut left = operand(self)?;
        while let Some(token) = self.accept(&[first.0, second.0]) {
            let operator = if token == first.0 { first.1 } else { second.1 };
            let right = operand(self)?;
            left = self.push(Node::Binary(operator, left, right));
        }
        Ok(left)
    }

    fn signed(&mut self, operand: fn(&mut Self) -> Step) -> Step {
        let mut negative = false;
        while let Some(sign) = self.accept(&["+", "-"]) {
            negative ^= sign == "-";
        }
        let unsigned = operand(self)?;
        Ok(if negative { self.push(Node::Unary(Unary::Negate, unsigned)) } else { unsigned })
    }

    fn power(&mut self) -> Step {
        let (mut base, mut raised) = (self.operand()?, false);
        while self.accept(&["^"]).is_some() {
            if std::mem::replace(&mut raised, true) {
                self.warn("a^b^c is read as (a^b)^c; add brackets to say which is meant");
            }
            let exponent = self.signed(Self::operand)?;
            base = self.push(Node::Binary(Binary::Power, base, exponent));
        }
        Ok(base)
    }

    fn operand(&mut self) -> Step {
        let token = self.advance();
        let node = match token {
            "" => return Err("it ends too soon".into()),
            "(" => return Ok(self.arguments(false)?[0]),
            _ if OPERATORS.contains(&token) => return Err("an operand is missing".into()),
            _ if !is_word(token) => return Err(UNKNOWN_OPERATOR.into()),
            _ if !token.starts_with(char::is_alphabetic) => {
                let number = token.parse().ok().filter(|number: &f64| number.is_finite());
                Node::Number(number.ok_or("a number is malformed")?)
            }
            _ if FUNCTIONS.contains(&token) != (self.peek() == "(") => {
                return Err(UNKNOWN_FUNCTION.into());
            }
            _ if self.accept(&["("]).is_some() => return self.call(token),
            _ => {
                Node::Variable((self.place)(token).ok_or_else(|| format!("{token} is not known"))?)
            }
        };
        Ok(self.push(node))
    }

    /// What follows an opening bracket, up to the one that closes it.
    fn arguments(&mut self, several: bool) -> Result<Vec<usize>, String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(too_large(self.longest));
        }
        let mut arguments = vec![self.comparison()?];
        while several && self.accept(&[","]).is_some() {
            arguments.push(self.comparison()?);
        }
        self.depth -= 1;
        self.accept(&[")"]).map(|_| arguments).ok_or_else(|| self.after_operand())
    }

    fn call(&mut self, function: &str) -> Step {
        let arguments = self.arguments(["min", "max"].contains(&function))?;
        let first = arguments[0];
        let node = match function {
            "exp" => Node::Unary(Unary::Exp, first),
            "ln" => Node::Unary(Unary::Ln, first),
            "sqrt" => Node::Unary(Unary::Sqrt, first),
            "abs" => Node::Switch(Switch::Max, first, self.push(Node::Unary(Unary::Negate, first))),
            _ => {
                if arguments.len() == 1 {
                    self.warn("min or max of one argument is that argument; is a 0 missing?");
                }
                let switch = if function == "min" { Switch::Min } else { Switch::Max };
                let pick = |best, &next| self.push(Node::Switch(switch, best, next));
                return Ok(arguments[1..].iter().fold(first, pick));
            }
        };
        Ok(self.push(node))
    }
}

/// Whether the token is a number or a name.
fn is_word(token: &str) -> bool {
    token.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '.')
}

fn token_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let run = |from: usize, of: fn(&u8) -> bool| {
        from + bytes[from..].iter().take_while(|&byte| of(byte)).count()
    };
    match bytes {
        [] => 0,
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
