//! Terms as text, for the comments of `emit --to smt` and for tracing.

use std::fmt::{self, Write};

use kpl::table::Key;

use super::{BitOp, Node, Term, Terms};

/// Shared subterms are written out each time, so the text has to be cut somewhere.
const LONGEST: usize = 4000;

impl Terms {
    pub fn show(&self, term: Term) -> String {
        let mut text = String::new();
        if self.write(&mut text, term).is_err() {
            text += "...";
        }
        text
    }

    fn write(&self, text: &mut String, term: Term) -> fmt::Result {
        if text.len() > LONGEST {
            return Err(fmt::Error);
        }
        let mut list = |open: &str, all: &[Term], between: &str, close: &str| {
            *text += open;
            for (position, &each) in all.iter().enumerate() {
                *text += if position == 0 { "" } else { between };
                kpl::recurse(|| self.write(text, each))?;
            }
            text.write_str(close)
        };
        let name = |symbol| format!("{}#{}", self.symbol(symbol).name, Key::index(symbol));
        let is_product = |term| matches!(self.node(term), Node::Product(_));
        match *self.node(term) {
            Node::Constant(value) => write!(text, "{value}"),
            Node::Sum(ref poly) => {
                for (position, &(monomial, by)) in poly.summands.iter().enumerate() {
                    let sign = [["(", "(-"], [" + ", " - "]][usize::from(position > 0)]
                        [usize::from(by < 0)];
                    let factor =
                        if by.abs() == 1 { String::new() } else { format!("{}*", by.abs()) };
                    list(&format!("{sign}{factor}"), &[monomial], "", "")?;
                }
                if poly.constant == 0 {
                    write!(text, ")")
                } else {
                    write!(text, " {:+})", poly.constant)
                }
            }
            Node::Product(ref atoms) => list("", atoms, "*", ""),
            Node::Variable(symbol) => text.write_str(&name(symbol)),
            Node::Apply(symbol, ref arguments) => list(&(name(symbol) + "("), arguments, ", ", ")"),
            Node::Bracket(inner) | Node::Masked(inner) => list("(", &[inner], "", ")"),
            Node::Wrap(inner, ty) => list(&format!("{ty}("), &[inner], "", ")"),
            Node::Div(a, b) if is_product(b) => list("(", &[a, b], " / (", "))"),
            Node::Mod(a, b) if is_product(b) => list("(", &[a, b], " % (", "))"),
            Node::Div(a, b) => list("(", &[a, b], " / ", ")"),
            Node::Mod(a, b) => list("(", &[a, b], " % ", ")"),
            Node::Pow2(exponent) => list("2^", &[exponent], "", ""),
            Node::Bits(BitOp::And, a, b) => list("(", &[a, b], " & ", ")"),
            Node::Bits(BitOp::Or, a, b) => list("(", &[a, b], " | ", ")"),
            Node::Bits(BitOp::Xor, a, b) => list("(", &[a, b], " xor ", ")"),
            Node::Ite(condition, then, otherwise) => {
                list("ite(", &[condition, then, otherwise], ", ", ")")
            }
            Node::Truth(holds) => write!(text, "{holds}"),
            Node::NonNegative(tested) => list("", &[tested], "", " >= 0"),
            Node::Zero(tested) => list("", &[tested], "", " == 0"),
            Node::Not(inner) => list("!(", &[inner], "", ")"),
            Node::And(ref all) => list("", all, " && ", ""),
        }
    }
}
