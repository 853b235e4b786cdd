//! Labelled source lines, drawn by miette.

use std::collections::BTreeMap;
use std::ops::Range;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, NamedSource, SourceCode};

use super::Style;
use crate::report::{Excerpt, Location, Message, printable};

/// A label that covers more lines than this marks only its first.
const TALLEST_LABEL: u32 = 4;

#[derive(Debug, thiserror::Error)]
#[error("")]
struct Snippet {
    source_code: NamedSource<String>,
    labels: Vec<LabeledSpan>,
}

impl miette::Diagnostic for Snippet {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.source_code)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}

/// An excerpt as one text, with the lines that it lacks left empty so that the numbers hold.
struct Listing<'a> {
    excerpt: &'a Excerpt,
    text: String,
    starts: BTreeMap<u32, usize>,
}

impl<'a> Listing<'a> {
    fn new(excerpt: &'a Excerpt) -> Self {
        let (mut text, mut starts, mut next) = (String::new(), BTreeMap::new(), 1);
        for (&number, line) in &excerpt.lines {
            text.extend((next..number).map(|_| '\n'));
            starts.insert(number, text.len());
            text += &line.text;
            text.push('\n');
            next = number + 1;
        }
        Self { excerpt, text, starts }
    }

    fn offset(&self, line: u32, column: u32) -> Option<usize> {
        Some(self.starts.get(&line)? + self.excerpt.lines.get(&line)?.offset(column))
    }

    /// The first of the lines that lead up to `line` without a gap.
    fn passage_start(&self, line: u32) -> u32 {
        (1..=line).rev().take_while(|line| self.starts.contains_key(line)).last().unwrap_or(line)
    }

    fn range(&self, place: &Location) -> Option<Range<usize>> {
        let end = if place.end_line - place.line < TALLEST_LABEL {
            self.offset(place.end_line, place.end_column)
        } else {
            None
        };
        let end = end.or_else(|| self.offset(place.line, u32::MAX))?;
        Some(self.offset(place.line, place.column)?..end)
    }
}

/// Draws the labels of a message that are in one of its excerpts.
pub fn render(message: &Message, excerpt: usize, style: Style) -> String {
    let listing = Listing::new(&message.excerpts[excerpt]);
    // miette joins distant labels, and would show the lines that the excerpt lacks as empty.
    let mut passages: BTreeMap<u32, Vec<&Location>> = BTreeMap::new();
    for place in message.locations.iter().filter(|place| place.excerpt == excerpt) {
        passages.entry(listing.passage_start(place.line)).or_default().push(place);
    }
    passages.values().map(|places| draw(&listing, places, style)).collect()
}

fn draw(listing: &Listing<'_>, places: &[&Location], style: Style) -> String {
    // Two threads at one access share one underline.
    let mut labels: Vec<(Range<usize>, Vec<String>)> = Vec::new();
    for place in places {
        let Some(range) = listing.range(place) else { continue };
        let text = place.label.lines().map(printable);
        match labels.iter_mut().find(|(known, _)| *known == range) {
            Some((_, lines)) => lines.extend(text),
            None => labels.push((range, text.collect())),
        }
    }
    let labelled = |(index, (range, lines)): (usize, (Range<usize>, Vec<String>))| {
        let text = (!lines.is_empty()).then(|| lines.join("\n"));
        match index {
            0 => LabeledSpan::new_primary_with_span(text, range),
            _ => LabeledSpan::new_with_span(text, range),
        }
    };
    let snippet = Snippet {
        labels: labels.into_iter().enumerate().map(labelled).collect(),
        source_code: NamedSource::new(printable(&listing.excerpt.file), listing.text.clone()),
    };

    let theme = match style {
        Style::Plain => GraphicalTheme::unicode_nocolor(),
        Style::Colour => GraphicalTheme::unicode(),
    };
    let mut drawn = String::new();
    match GraphicalReportHandler::new_themed(theme).render_report(&mut drawn, &snippet) {
        // The caller prints its own heading in place of miette's.
        Ok(()) => drawn.split_inclusive('\n').skip_while(|line| !line.contains('╭')).collect(),
        Err(_) => {
            places.iter().map(|at| printable(&format!("  {at}: {}", at.label)) + "\n").collect()
        }
    }
}
