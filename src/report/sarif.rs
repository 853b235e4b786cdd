//! SARIF 2.1.0. Findings are results; the verdicts and their assumptions are properties of the run.

use kpl::finding::Verdict;
use serde_json::{Value, json};

use super::markup::{anchor, from_checkout, in_files};
use super::{Acceptance, FindingReport, KernelReport, Location, Message, Report};
use crate::explain::{CODES, Explanation};
use crate::paths;

pub fn report(report: &Report) -> String {
    let findings = report
        .kernels
        .iter()
        .flat_map(|kernel| kernel.findings.iter().map(move |finding| (finding, kernel)));
    // An error that concerns no file, such as a wrong flag, is the run's and not a result.
    let (errors, results): (Vec<_>, Vec<_>) = findings.partition(|(finding, kernel)| {
        kernel.file.is_empty() && finding.verdict() == Verdict::Error
    });
    let has_begun = errors.is_empty() || report.kernels.iter().any(|each| !each.file.is_empty());
    let errors = errors.iter().map(|(finding, _)| notification("error", &finding.message));
    let warnings = report.warnings.iter().map(|message| notification("warning", message));
    let mut document = json!({
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "kplverify",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": CODES.iter().map(rule).collect::<Value>(),
            }},
            "invocations": [{
                "executionSuccessful": report.count(Verdict::Error) == 0,
                "toolConfigurationNotifications": errors.collect::<Value>(),
                "toolExecutionNotifications": warnings.collect::<Value>(),
            }],
            "columnKind": "unicodeCodePoints",
            "newlineSequences": ["\r\n", "\n", "\r"],
            "properties": { "kernels": report.kernels.iter().map(verdict).collect::<Value>() },
        }],
    });
    // An empty list would say that the code is clean.
    if has_begun {
        let results = results.into_iter().map(|(finding, kernel)| result(finding, kernel));
        document["runs"][0]["results"] = results.collect();
    }
    format!("{document:#}\n")
}

fn rule(explanation: &Explanation) -> Value {
    json!({
        "id": explanation.code,
        "shortDescription": text(explanation.title),
        "fullDescription": text(&explanation.text.replace('\n', " ")),
        "help": text(&explanation.to_string()),
    })
}

fn verdict(kernel: &KernelReport) -> Value {
    let remarks = kernel.remarks.iter().map(Message::in_full).chain(kernel.run_output.clone());
    json!({
        "file": kernel.file,
        "entry": kernel.entry,
        "variant": kernel.variant,
        "verdict": kernel.verdict_word(),
        "assumptions": kernel.assumptions,
        "remarks": remarks.collect::<Value>(),
    })
}

fn result(finding: &FindingReport, kernel: &KernelReport) -> Value {
    let primary = match anchor(finding, kernel) {
        Some(place) => Some(location(place)),
        None if kernel.file.is_empty() => None,
        None => Some(json!({ "physicalLocation": { "artifactLocation": artifact(&kernel.file) } })),
    };
    let related = in_files(&finding.message.locations, kernel).enumerate().skip(1);
    let related = related.map(|(id, place)| {
        let mut value = location(place);
        value["id"] = id.into();
        value
    });
    let suppression = match &finding.accepted {
        Some(Acceptance::Comment { reason, .. }) => Some(("inSource", reason.to_string())),
        Some(baseline @ Acceptance::Baseline) => Some(("external", baseline.to_string())),
        Some(Acceptance::Policy) | None => None,
    };
    let suppression = suppression.map(
        |(kind, reason)| json!({ "kind": kind, "status": "accepted", "justification": reason }),
    );
    let identity = json!([kernel.case(), finding.kind, finding.code_lines()]).to_string();
    json!({
        "ruleId": finding.code(),
        "level": if finding.verdict() == Verdict::Unknown { "warning" } else { "error" },
        "message": text(&finding.message.in_full()),
        "locations": Vec::from_iter(primary),
        "relatedLocations": related.collect::<Value>(),
        "partialFingerprints": { "codeLines/v1": blake3::hash(identity.as_bytes()).to_string() },
        "suppressions": Vec::from_iter(suppression),
        "properties": { "entry": kernel.case(), "confirmed": finding.confirmed },
    })
}

fn notification(level: &str, message: &Message) -> Value {
    json!({
        "level": level,
        "message": text(&message.in_full()),
        "locations": message.locations.iter().take(1).map(location).collect::<Value>(),
    })
}

fn location(place: &Location) -> Value {
    let mut value = json!({ "physicalLocation": {
        "artifactLocation": artifact(&place.file),
        "region": {
            "startLine": place.line,
            "startColumn": place.column,
            "endLine": place.end_line,
            "endColumn": place.end_column,
        },
    }});
    if !place.label.is_empty() {
        value["message"] = text(&place.label);
    }
    value
}

fn artifact(file: &str) -> Value {
    let path = from_checkout(file);
    let encode = |byte: u8| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).into(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    let uri: String = paths::portable(&path).bytes().map(encode).collect();
    if path.is_absolute() {
        json!({ "uri": format!("file:///{}", uri.trim_start_matches('/')) })
    } else {
        json!({ "uri": uri, "uriBaseId": "%SRCROOT%" })
    }
}

/// SARIF reads braces as placeholders, and `[a](b)` as a link.
fn text(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (") })
}
