use super::*;

/// The notes and the help of the first finding.
fn advice(body: &str) -> String {
    let outcome = verify_with(&kernel(body), |options| options.advise = true);
    assert_eq!(outcome.verdict(), Verdict::Defect);
    let diagnostic = &outcome.findings[0].diagnostic;
    format!("{}\n{}", diagnostic.notes.join("\n"), diagnostic.help.as_deref().unwrap_or_default())
}

fn precondition(body: &str) -> Option<String> {
    advice(body)
        .lines()
        .find_map(|line| Some(line.strip_prefix("// kplverify: requires ")?.to_owned()))
}

#[test]
fn a_suggested_precondition_proves_the_kernel() {
    for (body, expected) in [
        ("if lid < n { out[gid * m + lid] := 1; }", "m >= n"),
        ("out[tid * n] := 1;", "n >= 1"),
        ("out[input[tid]] := 1;", "distinct(input)"),
        ("out[lid] := 1;", "groups.x == 1"),
        ("if tid < n { barrier; }", "n % 8 == 0"),
    ] {
        assert_eq!(precondition(body).as_deref(), Some(expected), "{body}");
        let stated = format!("requires {expected}; {}", kernel(body));
        assert_eq!(verify_with(&stated, |_| {}).verdict(), Verdict::Verified, "{body}");
    }
}

#[test]
fn nothing_is_suggested_that_only_stops_the_code() {
    for body in [
        "if m < n { s[m % 64] := lid; }",
        "if lid < n { s[0] := lid; }",
        "local i; while i < n / 16 { s[lid] := i; barrier; t[lid] := s[7 - lid]; i := i + 1; }",
    ] {
        assert_eq!(precondition(body), None, "{body}");
    }
}

#[test]
fn a_race_that_always_happens_is_told_apart() {
    assert!(advice("s[lid / 2] := 1;").starts_with("unconditional"));
    assert!(advice("if tid < n { s[lid / 2] := 1; }").starts_with("unconditional"));
    assert!(advice("s[lid * n] := 1;").starts_with("conditional"));
}

#[test]
fn a_barrier_goes_where_it_does_not_diverge() {
    let advice = advice("\ns[lid] := 1;\nif lid < 4 {\nt[lid] := s[lid + 4];\n}");
    assert!(advice.contains("before line 4:"), "{advice}");
}

#[test]
fn no_barrier_is_suggested_where_none_helps() {
    assert!(!advice("\ns[lid] := s[lid + 1];\n").contains("before line"));
    assert!(
        !advice("\nif lid < 4 {\ns[lid] := 1;\nt[lid] := s[3 - lid];\n}").contains("before line")
    );
}

#[track_caller]
fn assert_suggests(declarations: &str, body: &str, expected: &str) {
    let source = format!("{declarations} global out: u32[]; main {{ {body} }}");
    let outcome = verify_with(&source, |options| options.advise = true);
    let help = outcome.findings[0].diagnostic.help.as_deref().unwrap();
    assert!(help.ends_with(&format!("is verified:\n// kplverify: requires {expected}")), "{help}");
    let stated = verify_with(&format!("requires {expected}; {source}"), |_| {});
    assert_eq!(stated.verdict(), Verdict::Verified);
}

#[test]
fn strides_must_clear_the_dimensions_below_them() {
    let body = "local x := gid.x * 8 + lid.x; if x < w && gid.y < h { out[gid.z * slice + gid.y * row + x] := 1; }";
    for params in ["param row; param slice;", "param slice; param row;"] {
        let declarations = format!("groups: any, any, any; threads: 8; param w; param h; {params}");
        assert_suggests(&declarations, body, "row >= w && slice >= row * h");
    }
}

#[test]
fn a_tensor_of_four_dimensions_is_contiguous() {
    assert_suggests(
        "groups: any; threads: 8; param a; param b; param c; param s1; param s2; param s3;",
        "local i := tid % (a * b * c); local j := i % (a * b); \
         out[tid / (a * b * c) * s3 + i / (a * b) * s2 + j / a * s1 + j % a] := 1;",
        "s1 == a && s2 == a * b && s3 == a * b * c && s3 >= 1",
    );
}

#[test]
fn a_flattened_dispatch_stays_below_its_factors() {
    assert_suggests(
        "groups: any, any, any; threads: 1; param n;",
        "local row := gid.z * 262144 + gid.y * 512 + gid.x; if row < n { out[row] := 1; }",
        "groups.x <= 512 && groups.y <= 512",
    );
}

#[test]
fn a_precondition_is_suggested_once() {
    let body = "\nout[input[tid]] := 1;\nbarrier;\nout[input[tid]] := 2;";
    assert_eq!(precondition(body).as_deref(), Some("distinct(input)"));
}

#[test]
fn without_a_remedy_the_help_says_how_to_state_a_guarantee() {
    assert!(
        advice("if m < n { s[(lid * lid * m) % 5] := lid; }").contains("state what it guarantees")
    );
    assert!(!advice("if m < n { s[0] := lid; }").contains("state what it guarantees"));
}

#[test]
fn stores_of_one_constant_point_to_the_flag_that_tolerates_them() {
    assert!(advice("s[lid / 2] := 1;").contains("--allow-benign"));
    assert!(!advice("s[lid / 2] := lid;").contains("--allow-benign"));
    assert!(
        !advice("if lid == 0 { s[0] := 1; } if lid == 1 { s[0] := 2; }").contains("--allow-benign")
    );
}
