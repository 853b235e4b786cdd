//! The tokens and brackets of a C file, which turn one of clang's places into a range.

use std::ops::{Range, RangeInclusive};

use crate::text::is_word_part;

pub(super) struct Tokens {
    text: String,
    line_starts: Vec<usize>,
    tokens: Vec<Token>,
}

struct Token {
    range: Range<usize>,
    /// The other bracket of a pair, and otherwise the token itself.
    partner: usize,
    /// The opening bracket that most closely encloses the token.
    parent: Option<usize>,
}

const OPERATORS: [&str; 22] = [
    "<<=", ">>=", "++", "--", "->", "::", "&&", "||", "==", "!=", "<=", ">=", "+=", "-=", "*=",
    "/=", "%=", "&=", "|=", "^=", "<<", ">>",
];

/// The length of the comment, directive or space at the start of `rest`.
fn gap(rest: &str) -> Option<usize> {
    if let Some(comment) = rest.strip_prefix("/*") {
        return Some(comment.find("*/").map_or(rest.len(), |end| end + 4));
    }
    if rest.starts_with("//") || rest.starts_with('#') {
        let continued = |&end: &usize| rest[..end].trim_end_matches('\r').ends_with('\\');
        let mut ends = rest.match_indices('\n').map(|(end, _)| end);
        return Some(ends.find(|end| !continued(end)).unwrap_or(rest.len()));
    }
    Some(rest.len() - rest.trim_start().len()).filter(|&length| length > 0)
}

fn token_length(rest: &str) -> usize {
    if let Some(quote) = rest.chars().next().filter(|first| matches!(first, '"' | '\'')) {
        let mut escaped = false;
        let closes = |character| {
            let closes = !escaped && (character == quote || character == '\n');
            escaped = !escaped && character == '\\';
            closes
        };
        return rest[1..].find(closes).map_or(rest.len(), |end| end + 2);
    }
    let is_number = rest.starts_with(|first: char| first.is_ascii_digit());
    let continues = |next| is_word_part(next) || (is_number && matches!(next, '.' | '\''));
    match rest.len() - rest.trim_start_matches(continues).len() {
        0 => match OPERATORS.iter().find(|&operator| rest.starts_with(operator)) {
            Some(operator) => operator.len(),
            None => rest.ceil_char_boundary(1),
        },
        word => word,
    }
}

impl Tokens {
    pub fn new(text: &str) -> Self {
        let mut tokens: Vec<Token> = Vec::new();
        let mut open = Vec::new();
        let mut at = 0;
        while at < text.len() {
            if let Some(length) = gap(&text[at..]) {
                at += length;
                continue;
            }
            let (index, range) = (tokens.len(), at..at + token_length(&text[at..]));
            let word = &text[range.clone()];
            let opener = if matches!(word, ")" | "]" | "}") { open.pop() } else { None };
            at = range.end;
            tokens.push(Token { range, partner: index, parent: open.last().copied() });
            if let Some(opener) = opener {
                tokens[index].partner = opener;
                tokens[opener].partner = index;
            } else if matches!(word, "(" | "[" | "{") {
                open.push(index);
            }
        }
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        Self { text: text.to_owned(), line_starts: [0].into_iter().chain(breaks).collect(), tokens }
    }

    /// The first token that ends after a line and a column in bytes.
    pub fn at(&self, line: u32, column: u32) -> Option<usize> {
        let offset = self.offset(line, column)?;
        let index = self.tokens.partition_point(|token| token.range.end <= offset);
        (index < self.tokens.len()).then_some(index)
    }

    pub fn offset(&self, line: u32, column: u32) -> Option<usize> {
        let start = self.line_starts.get((line as usize).checked_sub(1)?)?;
        Some(self.text.floor_char_boundary(start + (column as usize).saturating_sub(1)))
    }

    /// Empty beyond either end.
    pub fn word(&self, index: usize) -> &str {
        self.tokens.get(index).map_or("", |token| &self.text[token.range.clone()])
    }

    pub fn before(&self, index: usize) -> &str {
        self.word(index.wrapping_sub(1))
    }

    pub fn partner(&self, index: usize) -> usize {
        self.tokens.get(index).map_or(index, |token| token.partner)
    }

    pub fn parent(&self, index: usize) -> Option<usize> {
        self.tokens.get(index)?.parent
    }

    pub fn bytes(&self, tokens: RangeInclusive<usize>) -> Range<usize> {
        let last = (*tokens.end()).min(self.tokens.len() - 1);
        self.tokens[last.min(*tokens.start())].range.start..self.tokens[last].range.end
    }

    pub fn ends_line(&self, index: usize) -> bool {
        self.text[self.bytes(index..=index + 1)].contains('\n')
    }

    pub fn is_assignment(&self, index: usize) -> bool {
        let word = self.word(index);
        word.ends_with('=') && !matches!(word, "==" | "!=" | "<=" | ">=")
    }

    pub fn is_increment(&self, index: usize) -> bool {
        matches!(self.word(index), "++" | "--")
    }

    fn is_keyword(&self, index: usize) -> bool {
        matches!(
            self.word(index),
            "if" | "else" | "for" | "while" | "do" | "switch" | "case" | "return" | "constexpr"
        )
    }

    /// Whether no expression continues across this token.
    pub fn ends_statement(&self, index: usize) -> bool {
        match self.word(index) {
            "" | ";" | "{" | "}" => true,
            ")" => self.is_keyword(self.partner(index).wrapping_sub(1)),
            _ => self.is_keyword(index),
        }
    }

    /// Whether the token before this one is the end of an operand.
    pub fn follows_operand(&self, index: usize) -> bool {
        let word = self.before(index);
        (matches!(word, ")" | "]") || word.starts_with(is_word_part))
            && !self.ends_statement(index - 1)
    }

    /// The first token of the operand, such as `*p[i].x`, that reaches up to `index`.
    fn operand_start(&self, mut index: usize) -> usize {
        loop {
            index = index.min(self.partner(index));
            if matches!(self.word(index), "(" | "[") && self.follows_operand(index) {
                index -= 1;
            } else if index >= 2 && matches!(self.before(index), "." | "->" | "::") {
                index -= 2;
            } else if self.is_increment(index) && self.follows_operand(index) {
                index -= 1;
            } else {
                return index;
            }
        }
    }

    /// The last token of the operand that goes on from `index`.
    fn operand_end(&self, mut index: usize) -> usize {
        while matches!(self.word(index), "*" | "&") || self.is_increment(index) {
            index += 1;
        }
        loop {
            let is_group = self.word(index) == "(" && !self.follows_operand(index);
            index = index.max(self.partner(index));
            match self.word(index + 1) {
                "(" | "[" => index += 1,
                "." | "->" | "::" => index += 2,
                // What follows a cast.
                next if is_group && next.starts_with(is_word_part) => index += 1,
                _ => return index,
            }
        }
    }

    /// The object or call that clang means by a token: the target of an assignment, or the
    /// operand around the token.
    pub fn operand(&self, index: usize) -> RangeInclusive<usize> {
        let is_postfix = self.is_increment(index) && self.follows_operand(index);
        if index > 0 && self.is_assignment(index) {
            let mut start = self.operand_start(index - 1);
            while self.before(start) == "*" && !self.follows_operand(start - 1) {
                start -= 1;
            }
            start..=index - 1
        } else if is_postfix {
            self.operand_start(index - 1)..=index - 1
        } else if self.is_increment(index) {
            index + 1..=self.operand_end(index + 1)
        } else {
            self.operand_start(index)..=self.operand_end(index)
        }
    }

    /// The tokens around `index`, in the same brackets, up to the nearest that `stops` accepts.
    pub fn run(&self, index: usize, stops: impl Fn(usize) -> bool) -> RangeInclusive<usize> {
        let inside = |other: usize| self.parent(other) == self.parent(index);
        let goes_on = |other: usize| inside(other) && !self.ends_statement(other) && !stops(other);
        let (mut first, mut last) = (index, self.partner(index).max(index));
        while first > 0 && goes_on(first - 1) {
            first = self.partner(first - 1).min(first - 1);
        }
        while goes_on(last + 1) {
            last = self.partner(last + 1).max(last + 1);
        }
        first..=last
    }

    /// The whole condition of which a token is part.
    pub fn condition(&self, mut index: usize) -> RangeInclusive<usize> {
        if self.is_keyword(index) && self.word(index + 1) == "(" {
            return index..=self.partner(index + 1);
        }
        let stops = |at| matches!(self.word(at), "," | "?" | ":") || self.is_assignment(at);
        loop {
            let run = self.run(index, stops);
            match self.parent(index) {
                Some(open)
                    if self.word(open) == "("
                        && run == (open + 1..=self.partner(open).saturating_sub(1))
                        && !self.follows_operand(open)
                        && !self.ends_statement(self.partner(open)) =>
                {
                    index = open;
                }
                _ => return run,
            }
        }
    }

    /// The first token from `index` on that is `name`, if there is one near by.
    pub fn find(&self, index: usize, name: &str) -> Option<usize> {
        (index..index + 64).find(|&index| self.word(index) == name)
    }
}
