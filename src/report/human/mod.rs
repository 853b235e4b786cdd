//! The report for people: annotated source, then a verdict for each kernel.

mod snippet;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use kpl::finding::Verdict;

use super::kernel::Assumption;
use super::{Acceptance, FindingReport, KernelReport, Message, Report, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    Colour,
}

const BOLD: &str = "1";
const DIM: &str = "2";
const RED: &str = "1;31";
const GREEN: &str = "1;32";
const YELLOW: &str = "1;33";
const CYAN: &str = "1;36";

impl Style {
    fn paint(self, colour: &str, text: &str) -> String {
        match self {
            Self::Plain => text.into(),
            Self::Colour => format!("\x1b[{colour}m{text}\x1b[0m"),
        }
    }
}

fn colour_of(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Verified => GREEN,
        Verdict::Unknown => YELLOW,
        Verdict::Defect | Verdict::Error => RED,
    }
}

pub fn report(report: &Report, style: Style) -> String {
    let quiet = report.quiet;
    let shown = report.kernels.iter().filter(|it| !quiet || it.blocking_verdict().is_some());
    let shown: Vec<&KernelReport> = shown.collect();
    let legend = legend(&shown);
    let mut out = String::new();
    for kernel in shown {
        let stands_apart = has_more_than_a_verdict(kernel);
        if stands_apart {
            end_paragraph(&mut out);
        }
        out += &kernel_with(kernel, &legend, style);
        if stands_apart {
            end_paragraph(&mut out);
        }
    }
    if !legend.is_empty() {
        end_paragraph(&mut out);
        out.extend(legend.iter().map(|assumption| spelt_out("", assumption, style)));
        end_paragraph(&mut out);
    }
    for ignored in report.ignored.iter().filter(|_| !quiet) {
        let (file, reason) = (printable(&ignored.file), printable(&ignored.reason));
        out += &format!("{} {file} -- {reason}\n", style.paint(DIM, "ignored"));
    }
    for warning in &report.warnings {
        out += &message(&style.paint(YELLOW, "warning"), warning, style);
    }
    if quiet || report.kernels.len() + report.ignored.len() != 1 || !report.warnings.is_empty() {
        out + &style.paint(BOLD, &report.summary()) + "\n"
    } else {
        out.trim_end().to_owned() + "\n"
    }
}

fn end_paragraph(out: &mut String) {
    if !out.is_empty() && !out.ends_with("\n\n") {
        out.push('\n');
    }
}

/// The assumptions that are spelt out once at the end: for each name its commonest text, if
/// several kernels share that.
fn legend<'a>(kernels: &[&'a KernelReport]) -> Vec<&'a Assumption> {
    let mut uses: BTreeMap<&Assumption, usize> = BTreeMap::new();
    for assumption in kernels.iter().flat_map(|kernel| &kernel.assumptions) {
        *uses.entry(assumption).or_default() += 1;
    }
    let mut shared: Vec<_> = uses.into_iter().filter(|&(_, count)| count > 1).collect();
    shared.sort_by_key(|&(assumption, count)| (&assumption.name, Reverse(count)));
    shared.dedup_by_key(|(assumption, _)| &assumption.name);
    shared.into_iter().map(|(assumption, _)| assumption).collect()
}

fn spelt_out(prefix: &str, assumption: &Assumption, style: Style) -> String {
    let text = format!("{prefix}{}: {}", assumption.name, assumption.text);
    style.paint(DIM, &indented(&text, "    ")) + "\n"
}

fn has_more_than_a_verdict(kernel: &KernelReport) -> bool {
    !kernel.remarks.is_empty() || kernel.findings.iter().any(is_shown_in_full)
}

/// The remarks and findings, then the verdict with what it rests on.
pub fn kernel(kernel: &KernelReport, style: Style) -> String {
    kernel_with(kernel, &[], style)
}

fn kernel_with(kernel: &KernelReport, legend: &[&Assumption], style: Style) -> String {
    let mut out: String = kernel.remarks.iter().map(|it| remark(it, style)).collect();
    out += &findings(kernel, style);
    out.extend(kernel.run_output.iter().map(|text| indented(text, "") + "\n"));
    let verdict = style.paint(colour_of(kernel.verdict), kernel.verdict_word());
    let mut aside = if kernel.cached { "(cached)".into() } else { duration(kernel.seconds) };
    let (common, own): (Vec<_>, Vec<_>) =
        kernel.assumptions.iter().partition(|it| legend.contains(it));
    if !common.is_empty() {
        let names: Vec<String> = common.iter().map(|it| printable(&it.name)).collect();
        aside += &format!(" assumes {}", names.join(", "));
    }
    out += &format!("{verdict} {} {}\n", printable(&kernel.title()), style.paint(DIM, &aside));
    for finding in &kernel.findings {
        if let Some(acceptance) = &finding.accepted {
            let place = finding.message.locations.first();
            let place = place.map(|place| format!(" at {place}")).unwrap_or_default();
            let text = printable(&format!("{}{place}, {acceptance}", finding.code()));
            out += &format!("  {} {text}\n", style.paint(YELLOW, "accepted"));
        }
    }
    out.extend(own.into_iter().map(|assumption| spelt_out("  assumes ", assumption, style)));
    out
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("({:.0} ms)", (seconds * 1e3).ceil())
    } else {
        format!("({seconds:.1} s)")
    }
}

/// Somebody has already looked at a finding that a comment or the baseline accepts.
fn is_shown_in_full(finding: &FindingReport) -> bool {
    matches!(finding.accepted, None | Some(Acceptance::Policy))
}

pub fn findings(kernel: &KernelReport, style: Style) -> String {
    let open = kernel.findings.iter().filter(|finding| is_shown_in_full(finding));
    open.map(|found| finding(found, style)).collect()
}

fn finding(finding: &FindingReport, style: Style) -> String {
    let heading = style.paint(colour_of(finding.verdict()), &finding.heading());
    message(&heading, &finding.message, style)
}

pub fn remark(remark: &Message, style: Style) -> String {
    message(&style.paint(CYAN, "note"), remark, style)
}

fn message(heading: &str, message: &Message, style: Style) -> String {
    let mut out = format!("{heading}: {}\n", style.paint(BOLD, &indented(&message.text, "  ")));
    for index in 0..message.excerpts.len() {
        out += &snippet::render(message, index, style);
    }
    // These are never wrapped, so that a suggested line can be pasted.
    let notes = message.notes.iter().map(|note| ("note:", note));
    for (word, text) in notes.chain(message.help.iter().map(|help| ("help:", help))) {
        out += &format!("  {} {}\n", style.paint(CYAN, word), indented(text, "        "));
    }
    if !message.excerpts.is_empty() {
        out.push('\n');
    }
    out
}

fn indented(text: &str, indent: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join(&format!("\n{indent}"))
}
