//! Numbers in text and CSV files, as people and spreadsheets save them.
//!
//! What could be read in two ways is an error, and every line that is skipped is mentioned.

use std::borrow::Cow;

use kpl::diagnostic::Diagnostic;

use super::filling::Filling;

struct Row {
    line: usize,
    fields: Vec<String>,
}

fn error_at(line: usize, reason: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("line {line}: {reason}"))
}

/// `is_table` demands rows of equal length. `column` is a name, a number from 1, or `*`.
pub(super) fn read(
    text: &str,
    is_table: bool,
    column: Option<&str>,
    filling: &mut Filling,
) -> Result<(), Diagnostic> {
    let separator = separator_of(text, is_table);
    let rows = split(text, separator)?;
    let first = rows.iter().position(|row| row.fields.iter().any(|field| is_number(field)));
    let (preamble, data) = match (first, rows.first()) {
        (Some(first), _) => rows.split_at(first),
        (None, Some(row)) => {
            return Err(error_at(row.line, "no number is here or on a later line"));
        }
        (None, None) => return Err(Diagnostic::new("the file is empty")),
    };
    let header = preamble.last().filter(|row| is_table || row.fields.len() == data[0].fields.len());
    let chosen = choose_column(header, column, filling)?;
    if let Some(last) = preamble.last() {
        let (line, words) = (last.line, last.fields.join(" "));
        filling.remarks.push(format!("took the text up to line {line} (`{words}`) for a heading"));
    }
    let width = header.unwrap_or(&data[0]).fields.len();
    let has_decimal_commas = separator.is_some_and(|it| it != b',')
        && data.iter().flat_map(|row| &row.fields).any(|it| it.contains(',') && is_number(it));
    let mut previous = header.map(|row| row.line);
    for Row { line, fields } in data {
        if is_table && fields.len() != width && chosen.is_none_or(|_| fields.len() > width) {
            let reason = format!("it has {} fields, where the first row has {width}", fields.len());
            return Err(error_at(*line, reason).help(
                "write numbers with a decimal point and no thousands separator; rows of any \
                 length can be read from a `.txt` file",
            ));
        }
        if fields
            .first()
            .is_some_and(|it| ["total", "totals", "sum"].contains(&&*it.to_lowercase()))
        {
            return Err(error_at(*line, "this is a row of totals; remove it"));
        }
        if is_table && width == 1 && previous.is_some_and(|previous| previous + 1 < *line) {
            filling.remarks.push(format!("skipped line {}, which has no value", line - 1));
        }
        previous = Some(*line);
        let wanted = chosen.map_or(0..fields.len(), |index| index..index + 1);
        for index in wanted {
            let field = fields.get(index).filter(|field| !field.is_empty());
            let field =
                field.ok_or_else(|| error_at(*line, format!("field {} is empty", index + 1)))?;
            let number = spelled_plainly(field, separator, has_decimal_commas);
            number
                .and_then(|it| filling.push_text(&it))
                .map_err(|reason| error_at(*line, reason))?;
        }
    }
    Ok(())
}

/// `None` stands for white space and commas alike, with brackets ignored.
fn separator_of(text: &str, is_table: bool) -> Option<u8> {
    if let Some([separator]) = text.lines().next()?.strip_prefix("sep=").map(str::as_bytes) {
        return Some(*separator);
    }
    let has_number = |line: &&str| line.split([',', ';', '\t', '|', ' ', '"']).any(is_number);
    let data = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let line = data.clone().find(has_number)?;
    let unquoted: String = line.split('"').step_by(2).collect();
    // One that only a few lines have is part of their text.
    let sample = || data.clone().filter(has_number).take(20);
    let is_common = |mark: &u8| {
        let has_mark =
            |line: &&str| line.trim().split('"').step_by(2).any(|it| it.as_bytes().contains(mark));
        2 * sample().filter(has_mark).count() > sample().count()
    };
    let marked = [b';', b'\t', b'|'].into_iter().find(is_common);
    let is_spaced = !unquoted.contains(',') && unquoted.split_whitespace().count() > 1;
    match marked {
        Some(b'\t') if !is_table && !unquoted.contains(',') => None,
        Some(separator) => Some(separator),
        None => (line.contains('"') || (is_table && !is_spaced)).then_some(b','),
    }
}

/// The lines that hold anything, without their trailing empty fields.
fn split(text: &str, separator: Option<u8>) -> Result<Vec<Row>, Diagnostic> {
    let mut rows = Vec::new();
    for (line, content) in (1..).zip(text.lines()) {
        let trimmed = content.trim();
        let is_comment = trimmed.strip_prefix('#').is_some_and(|rest| !is_spreadsheet_error(rest));
        if is_comment || (line == 1 && trimmed.starts_with("sep=")) {
            continue;
        }
        let mut fields: Vec<String> = match separator {
            Some(separator) if content.contains('"') => {
                quoted_fields(content, separator).map_err(|error| error_at(line, error))?
            }
            Some(separator) => content.split(char::from(separator)).map(str::to_owned).collect(),
            None => trimmed.split(',').flat_map(words).collect(),
        };
        let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
        fields.iter_mut().for_each(|field| *field = field.trim_matches(is_blank).to_owned());
        fields.truncate(
            fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1),
        );
        rows.extend((!fields.is_empty()).then_some(Row { line, fields }));
    }
    Ok(rows)
}

/// `#N/A` and `#DIV/0!` are missing values, not comments.
fn is_spreadsheet_error(after_hash: &str) -> bool {
    ["N/A", "DIV/0", "VALUE", "REF!", "NUM!", "NAME?"].iter().any(|it| after_hash.starts_with(it))
}

/// The words between two commas. An empty stretch is one empty field.
fn words(stretch: &str) -> Vec<String> {
    let words = stretch.split([' ', '\t', '[', ']']).filter(|word| !word.is_empty());
    let words: Vec<String> = words.map(str::to_owned).collect();
    if words.is_empty() { vec![String::new()] } else { words }
}

fn quoted_fields(line: &str, separator: u8) -> Result<Vec<String>, csv::Error> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).buffer_capacity(line.len() + 1);
    let record = builder.from_reader(line.as_bytes()).into_records().next().transpose()?;
    Ok(record.iter().flatten().map(str::to_owned).collect())
}

/// Whether a field stands for a number, even a missing one, so that its row is no heading.
fn is_number(field: &str) -> bool {
    let digits = field.trim_start_matches(['[', '(', '+', '-', '\u{2212}', '.', '$', '€', '\'']);
    let words = ["nan", "inf", "infinity", "true", "false", "na", "n/a", "null"];
    digits.starts_with(char::is_numeric)
        || words.iter().any(|word| digits.eq_ignore_ascii_case(word))
        || field.strip_prefix('#').is_some_and(is_spreadsheet_error)
}

fn choose_column(
    header: Option<&Row>,
    column: Option<&str>,
    filling: &Filling,
) -> Result<Option<usize>, Diagnostic> {
    let names = header.map_or(&[][..], |row| &row.fields);
    let named = |name: &str| {
        let mut places = (0..names.len()).filter(|&at| names[at].eq_ignore_ascii_case(name));
        places.next().filter(|_| places.next().is_none())
    };
    let choices = || match names {
        [] => "choose one by number, as in `@FILE:2`".to_owned(),
        _ => format!("choose one with `@FILE:COLUMN`, or all with `@FILE:*`: {}", names.join(", ")),
    };
    let array = filling.destination.name;
    match column {
        Some("*") => Ok(None),
        Some(column) => {
            let numbered = column.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            let missing = || Diagnostic::new(format!("no single column is called `{column}`"));
            named(column).or(numbered).map(Some).ok_or_else(|| missing().help(choices()))
        }
        None if names.len() < 2 || !filling.destination.is_flat => Ok(None),
        None => named(array).map(Some).ok_or_else(|| {
            let message =
                format!("it has {} columns, and no single one is called `{array}`", names.len());
            Diagnostic::new(message).help(choices())
        }),
    }
}

/// A field with an ASCII minus sign and a decimal point.
fn spelled_plainly(
    field: &str,
    separator: Option<u8>,
    decimal_commas: bool,
) -> Result<Cow<'_, str>, String> {
    let could_be_thousands = |mark: char| {
        field.split_once(mark).is_some_and(|(before, after)| {
            after.len() == 3 && (1..=3).contains(&before.trim_start_matches(['-', '0']).len())
        })
    };
    // Where fields end in semicolons, a comma is the decimal mark.
    let is_ambiguous = match separator {
        Some(b';') => decimal_commas && field.contains('.'),
        _ => could_be_thousands(',') || (decimal_commas && could_be_thousands('.')),
    };
    if is_ambiguous || (field.contains(',') && field.contains('.')) {
        return Err(format!(
            "`{field}` may have a thousands separator; write it without one, and with a decimal point"
        ));
    }
    Ok(match field.contains([',', '\u{2212}']) {
        true => field.replace(',', ".").replace('\u{2212}', "-").into(),
        false => field.into(),
    })
}
