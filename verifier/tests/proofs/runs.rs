//! What the interpreter settles: proofs by running, and faults that only guessed inputs reach.

use super::*;

/// Nothing but running follows `x`, and one value of `n` alone makes it collide.
fn scrambled(precondition: &str) -> Outcome {
    let source = format!(
        "threads: 8; param n; requires {precondition}; shared s: u32[8]; main {{ local x := lid; local i; \
        while i < 50 + n {{ x := (x * x * 2 + x * select(1, 2, i == 149)) % 8; i := i + 1; }} s[x] := 1; }}"
    );
    verify_with(&source, |_| {})
}

#[test]
fn params_with_few_values_are_covered_by_a_run_each() {
    assert_eq!(scrambled("n < 100").verdict(), Verdict::Verified);
    assert!(confirms(&scrambled("n <= 100"), FindingKind::Race));
}

#[test]
fn a_value_that_the_preconditions_forbid_is_not_run() {
    assert_eq!(scrambled("n < 200 && n / 100 * 100 != 100").verdict(), Verdict::Verified);
}

#[test]
fn a_flood_of_alarms_on_one_array_becomes_one_finding() {
    let chase = "s[lid] := lid; local i; while i < n { barrier; local next := s[(lid + 1) % 8]; barrier; s[lid] := next; i := i + 1; }";
    let stores: String =
        (0..30).map(|row| format!("out[gid * 256 + x + {}] := 1;\n", 8 * row)).collect();
    let outcome = |last: &str| verify(&format!("\n{chase} local x := s[lid];\n{stores}{last}"));
    let doubtful = outcome("");
    assert_eq!(doubtful.verdict(), Verdict::Unknown);
    assert!(doubtful.findings.len() < 40, "{} findings", doubtful.findings.len());
    assert!(
        doubtful.findings.iter().any(|it| it.diagnostic.message.contains("further races on `out`"))
    );
    assert!(confirms(&outcome("out[gid * 256 + 250] := lid;"), FindingKind::Race));
}

#[test]
fn a_witness_that_needs_an_overrun_says_so() {
    let notes = |body| verify(body).findings[0].diagnostic.notes.join("\n");
    assert!(
        notes("local x := t[n]; if n > 99 { s[0] := x; }").contains("indexes `t` out of bounds")
    );
    assert!(!notes("if n > 9 { s[0] := t[n]; }").contains("out of bounds"));
}
