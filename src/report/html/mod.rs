//! One page with no script and nothing to fetch. All text from users goes through [`escape`].

mod grid;
mod listing;

use std::cmp::Reverse;

use super::markup::escape;
use super::{FindingReport, KernelReport, Message, Report, name_of};

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" ",
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<style>\n",
    include_str!("style.css"),
    "</style>\n",
);

pub fn report(report: &Report) -> String {
    let summary = escape(&report.summary());
    let (class, gate) = match report.worst() {
        Some(verdict) => (name_of(verdict), "fails"),
        None => ("verified".into(), "passes"),
    };
    let mut out = format!(
        "{HEAD}<title>kplverify: {summary}</title>\n<header><h1>kplverify</h1>\
         <span class=\"badge {class}\">{gate}</span><p>{summary}</p></header>\n<main>\n"
    );
    // What needs attention comes first.
    let mut kernels: Vec<&KernelReport> = report.kernels.iter().collect();
    kernels.sort_by_key(|kernel| Reverse((kernel.blocking_verdict(), kernel.verdict)));
    out.extend(kernels.into_iter().map(kernel));
    for warning in &report.warnings {
        out += &format!("<section>{}</section>\n", message("warning", warning, ""));
    }
    for ignored in &report.ignored {
        let (file, reason) = (escape(&ignored.file), escape(&ignored.reason));
        out += &format!("<p class=\"quiet\">ignored <code>{file}</code>: {reason}</p>\n");
    }
    out + "</main>\n</html>\n"
}

fn kernel(kernel: &KernelReport) -> String {
    let open = kernel.blocking_verdict().is_some() || kernel.run_output.is_some();
    let mut aside: Vec<&str> = kernel.assumptions.iter().map(|it| it.name.as_str()).collect();
    aside.dedup();
    let aside = match kernel.blocking_verdict() {
        None if !kernel.findings.is_empty() => "accepted".into(),
        _ if aside.is_empty() => String::new(),
        _ => format!("assumes {}", escape(&aside.join(", "))),
    };
    let mut out = format!(
        "<details{}><summary><span class=\"badge {}\">{}</span><code>{}</code>\
         <span class=\"quiet\">{aside}</span></summary>\n",
        if open { " open" } else { "" },
        name_of(kernel.verdict),
        kernel.verdict_word(),
        escape(&kernel.title()),
    );
    out.extend(kernel.findings.iter().map(finding));
    out.extend(kernel.remarks.iter().map(|remark| message("note", remark, "")));
    if let Some(text) = &kernel.run_output {
        out += &format!("<article><pre>{}</pre></article>\n", escape(text));
    }
    if !kernel.assumptions.is_empty() {
        let item = |name: &str, text| format!("<dt>{}</dt><dd>{}</dd>", escape(name), escape(text));
        let items: String = kernel.assumptions.iter().map(|it| item(&it.name, &it.text)).collect();
        out += &format!("<article><h2>Assumptions</h2><dl>{items}</dl></article>\n");
    } else if kernel.findings.is_empty() && kernel.run_output.is_none() {
        out += "<article class=\"quiet\">Proved with no assumption.</article>\n";
    }
    out + "</details>\n"
}

fn finding(finding: &FindingReport) -> String {
    let mut extra = finding.picture.as_ref().map(grid::render).unwrap_or_default();
    if let Some(acceptance) = &finding.accepted {
        extra += &format!("<p><b>accepted</b> {}</p>\n", escape(&acceptance.to_string()));
    }
    message(&finding.heading(), &finding.message, &extra)
}

/// `extra` is markup, which goes after the source.
fn message(heading: &str, message: &Message, extra: &str) -> String {
    let mut out =
        format!("<article><h2><code>{}</code> {}</h2>\n", escape(heading), prose(&message.text));
    out.extend((0..message.excerpts.len()).map(|excerpt| listing::render(message, excerpt)));
    out += extra;
    let notes = message.notes.iter().map(|note| ("note", note));
    for (word, text) in notes.chain(message.help.iter().map(|help| ("help", help))) {
        out += &format!("<p><b>{word}</b> {}</p>\n", prose(text));
    }
    out + "</article>\n"
}

/// Text in which backticks enclose code.
fn prose(text: &str) -> String {
    if text.matches('`').count() % 2 == 1 {
        return escape(text);
    }
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => escape(part),
        _ => format!("<code>{}</code>", escape(part)),
    };
    text.split('`').enumerate().map(part).collect()
}
