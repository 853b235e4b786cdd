//! The condition of an `#if`, with C's operators.

use super::macros::Macros;
use crate::text::{tokens, word_length};

/// Loosest first. Within a level, and for `||` and `&&`, the longer spelling comes first.
const LEVELS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<=", ">=", "<", ">"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

pub fn holds(condition: &str, macros: &Macros) -> Result<bool, String> {
    let expanded = macros.expand_condition(&resolve_defined(condition, macros)?)?;
    let mut parser = Parser { rest: &expanded, macros };
    let value = parser.conditional()?;
    match parser.rest.trim() {
        "" => Ok(value.ok_or("the condition divides by zero")? != 0),
        rest => Err(format!("unexpected `{rest}` in the condition")),
    }
}

fn resolve_defined(condition: &str, macros: &Macros) -> Result<String, String> {
    let mut tokens = tokens(condition);
    let mut resolved = String::new();
    while let Some(token) = tokens.next() {
        if token != "defined" {
            resolved.push_str(token);
            continue;
        }
        let mut next = || tokens.find(|token| !token.trim().is_empty());
        let name = match next() {
            Some("(") => next().filter(|_| next() == Some(")")),
            name => name,
        };
        let name = name.filter(|name| word_length(name) > 0).ok_or("`defined` needs one name")?;
        resolved.push_str(if macros.is_defined(name) { " 1 " } else { " 0 " });
    }
    Ok(resolved)
}

struct Parser<'a> {
    rest: &'a str,
    macros: &'a Macros,
}

/// `None` after a division by zero, which a short circuit can still discard.
type Number = Option<i64>;

impl Parser<'_> {
    fn take(&mut self, symbol: &str) -> bool {
        let rest = self.rest.trim_start().strip_prefix(symbol);
        let is_half = |rest: &&str| ["|", "&"].contains(&symbol) && rest.starts_with(symbol);
        rest.filter(|rest| !is_half(rest)).inspect(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, symbol: &str) -> Result<(), String> {
        self.take(symbol).then_some(()).ok_or(format!("the condition lacks a `{symbol}`"))
    }

    fn conditional(&mut self) -> Result<Number, String> {
        let test = self.binary(0)?;
        if !self.take("?") {
            return Ok(test);
        }
        let if_true = kpl::recurse(|| self.conditional())?;
        self.expect(":")?;
        let if_false = kpl::recurse(|| self.conditional())?;
        Ok(test.and_then(|test| if test != 0 { if_true } else { if_false }))
    }

    fn binary(&mut self, level: usize) -> Result<Number, String> {
        let Some(symbols) = LEVELS.get(level) else { return kpl::recurse(|| self.unary()) };
        let mut left = self.binary(level + 1)?;
        while let Some(symbol) = symbols.iter().find(|symbol| self.take(symbol)) {
            left = apply(symbol, left, self.binary(level + 1)?);
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Number, String> {
        if let Some(symbol) = ["!", "~", "-", "+"].into_iter().find(|symbol| self.take(symbol)) {
            return Ok(kpl::recurse(|| self.unary())?.map(|operand| match symbol {
                "!" => (operand == 0).into(),
                "~" => !operand,
                "-" => operand.wrapping_neg(),
                _ => operand,
            }));
        }
        if self.take("(") {
            let inner = self.conditional()?;
            return self.expect(")").map(|()| inner);
        }
        let (word, rest) = self.rest.trim_start().split_at(word_length(self.rest.trim_start()));
        self.rest = rest;
        if word.is_empty() {
            return Err("the condition lacks an operand".into());
        }
        if !word.starts_with(|first: char| first.is_ascii_digit()) {
            let holds = word == "true" || self.macros.is_defined(word);
            if !holds && word != "false" {
                self.macros.missing.borrow_mut().insert(word.into());
            }
            return Ok(Some(holds.into()));
        }
        let digits = word.trim_end_matches(['u', 'U', 'i', 'l', 'L']).to_ascii_lowercase();
        let number = match digits.strip_prefix("0x") {
            Some(digits) => i64::from_str_radix(digits, 16),
            None => i64::from_str_radix(&digits, if digits.starts_with('0') { 8 } else { 10 }),
        };
        number.map(Some).map_err(|_| format!("`{word}` is not an integer"))
    }
}

fn apply(symbol: &str, left: Number, right: Number) -> Number {
    let left = left?;
    Some(match symbol {
        "||" => (left != 0 || right? != 0).into(),
        "&&" => (left != 0 && right? != 0).into(),
        "|" => left | right?,
        "^" => left ^ right?,
        "&" => left & right?,
        "==" => (left == right?).into(),
        "!=" => (left != right?).into(),
        "<=" => (left <= right?).into(),
        ">=" => (left >= right?).into(),
        "<" => (left < right?).into(),
        ">" => (left > right?).into(),
        "<<" => left.wrapping_shl(right? as u32),
        ">>" => left.wrapping_shr(right? as u32),
        "+" => left.wrapping_add(right?),
        "-" => left.wrapping_sub(right?),
        "*" => left.wrapping_mul(right?),
        "/" => left.checked_div(right?)?,
        _ => left.checked_rem(right?)?,
    })
}
