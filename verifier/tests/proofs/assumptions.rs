use super::*;

#[test]
fn no_wrap_is_printed_only_when_the_proof_needs_it() {
    let (needed, unneeded) =
        (verify("if n > 0 { out[tid * n] := 1; }"), verify("out[tid + n] := 1;"));
    assert_eq!([needed.verdict(), unneeded.verdict()], [Verdict::Verified; 2]);
    assert!(assumes(&needed, "no-wrap") && !assumes(&unneeded, "no-wrap"));
}

#[test]
fn strict_finds_the_wrap() {
    let outcome =
        verify_with(&kernel("if n > 0 { out[tid * n] := 1; }"), |options| options.strict = true);
    assert!(confirms(&outcome, FindingKind::Race) && !assumes(&outcome, "no-wrap"));
}

#[test]
fn no_wrap_does_not_excuse_what_is_meant_to_wrap() {
    for body in [
        "out[n + 0xFFFFFFFF + lid / 2] := 1;",
        "s[lid * 0x40000000] := 1;",
        "out[(tid * 256) & 0xFFFFFFFF] := 1;",
        "local at := tid * 256; local i; while i < m { at := at + n; i := i + 1; } if m == 0 { out[(at & ~0) + 1] := 1; }",
        "if n > 0 { s[(lid * n) >> 26] := 1; }",
        "local i := n % 4; while i < 4 { i := i - 1; } s[0] := lid;",
        "local h; local i; while i < n { h := h + 0x9E3779B9; if i == 5 { s[0] := h; } i := i + 1; }",
    ] {
        assert_eq!(verify(body).verdict(), Verdict::Defect, "{body}");
    }
}

#[test]
fn in_bounds_covers_only_indices_that_depend_on_inputs() {
    let (assumed, proved) = (verify("s[lid + n] := 1;"), verify("s[lid + n % 8] := 1;"));
    assert_eq!([assumed.verdict(), proved.verdict()], [Verdict::Verified; 2]);
    assert!(assumes(&assumed, "in-bounds") && !assumes(&proved, "in-bounds"));
    assert!(confirms(&verify("s[64 + lid + n % 8] := 1;"), FindingKind::OutOfBounds));
    assert!(confirms(&verify("if n == 3 { s[lid + 57] := 1; }"), FindingKind::OutOfBounds));
}

#[test]
fn what_the_user_states_is_printed() {
    let outcome = verify_with(
        &format!("requires n > 7; {}", kernel("assume m == 1; s[lid % n * m] := 1;")),
        |_| {},
    );
    assert_eq!(outcome.verdict(), Verdict::Verified);
    assert!(assumes(&outcome, "requires") && assumes(&outcome, "assume"));
}

#[test]
fn a_vacuous_proof_is_no_proof() {
    let contradiction = format!("requires n * n == 2 && n < 100; {}", kernel("s[0] := 1;"));
    assert_eq!(verify_with(&contradiction, |_| {}).verdict(), Verdict::Error);
    assert_eq!(verify("assume lid > 8; s[0] := 1;").verdict(), Verdict::Unknown);
    let in_a_loop = |condition: &str| {
        verify(&format!(
            "local i := 3; while i < 9 {{ assume {condition}; s[lid] := 1; i := i + 1; }}"
        ))
        .verdict()
    };
    assert_eq!(["i > 3", "i > 2"].map(in_a_loop), [Verdict::Unknown, Verdict::Verified]);
}

#[test]
fn a_discarded_run_is_no_witness() {
    assert_ne!(verify("s[0] := lid; assume lid == 0;").verdict(), Verdict::Defect);
}

#[test]
fn no_wrap_does_not_take_a_conversion_for_an_overflow() {
    for body in [
        "local d := i32(input[0]); if d < 0 && d > -8 { s[i32(lid / 2) + 8 + d] := 1; }",
        "if i32(n) < 0 { wr(u32(i32(n)), lid); }",
        "local i: i32 := 9; while i > 0 { if i32(n) == -1 && i == 5 { s[0] := lid; } i := i + i32(n); }",
        "local i; while i < 9 { if n == 0xFFFFFFFE && i == 5 { s[0] := lid; } i := i + ~n; }",
    ] {
        assert_eq!(verify(body).verdict(), Verdict::Defect, "{body}");
    }
}

#[test]
fn no_wrap_does_not_excuse_a_counter_that_wraps_whatever_the_inputs() {
    let body = "local slot := atomic_add(s[0], (lid & 1) * 0x80000000); if lid & 1 == 1 { t[slot >> 31] := 1; }";
    assert!(confirms(&verify(body), FindingKind::Race));
}

#[test]
fn a_load_that_feeds_a_guard_relies_on_its_array_s_length() {
    let outcome = verify_with(&kernel("if input[tid] > 0 { s[lid] := 1; }"), |options| {
        options.checks.bounds = true
    });
    assert!(outcome.verdict() == Verdict::Verified && assumes(&outcome, "in-bounds"));
}

#[test]
fn an_overrun_is_not_excused_by_what_only_surrounds_it() {
    let inner = "local j; while j < n { local c; local i; while i < 4 { if i != lid + 9 { c := c * c % 5 + 1; } i := i + 1; } \
        s[lid * 9 + c] := 1; j := j + 1; }";
    assert!(confirms(&verify(inner), FindingKind::OutOfBounds));
    let no_inputs =
        "threads: 8; shared c: u32[1]; shared o: u32[4]; main { o[atomic_add(c[0], 1)] := 1; }";
    assert!(confirms(&verify_with(no_inputs, |_| {}), FindingKind::OutOfBounds));
}

#[test]
fn a_linear_group_number_does_not_wrap() {
    let source = "groups: any, any; threads: 1; param n; main { local at := gid.y * groups.x + gid.x; \
        if at < n * 4 { wr(at % 4 * n + at / 4, 1); } }";
    let outcome = verify_with(source, |_| {});
    assert!(outcome.verdict() == Verdict::Verified && assumes(&outcome, "no-wrap"));
}

#[test]
fn float_results_is_printed_only_where_a_float_decides_something() {
    let deciding = verify("local x := 7.0; if u32(x / 7.0) != 1 { s[0] := lid; }");
    assert!(deciding.verdict() == Verdict::Verified && assumes(&deciding, "float-results"));
    assert!(!assumes(&verify("s[lid] := u32(f32(lid) / 7.0);"), "float-results"));
}

#[test]
fn a_product_in_a_precondition_does_not_wrap() {
    let source =
        format!("requires m >= n * n; {}", kernel("if lid < n { out[gid * m + lid * n] := 1; }"));
    let outcome = verify_with(&source, |_| {});
    assert!(outcome.verdict() == Verdict::Verified && assumes(&outcome, "no-wrap"));
    assert!(confirms(&verify_with(&source, |options| options.strict = true), FindingKind::Race));
}

#[test]
fn a_product_that_need_not_be_compared_may_wrap() {
    let body = kernel("if m == 0 && n >= 65536 { s[0] := lid; }");
    assert!(confirms(
        &verify_with(&format!("requires m == 0 || m >= n * n; {body}"), |_| {}),
        FindingKind::Race
    ));
}

#[test]
fn a_precondition_that_needs_a_wrap_keeps_it() {
    let source =
        format!("requires n * m == 0 && n > 0 && m > 0; {}", kernel("if n > m { s[0] := lid; }"));
    assert_ne!(verify_with(&source, |_| {}).verdict(), Verdict::Verified);
}

#[test]
fn a_thread_s_number_stays_positive_as_a_signed_word() {
    let body = "main { if i32(tid) < 1 { wr(0, lid); } }";
    let any = verify_with(&format!("groups: any; threads: 8; {body}"), |_| {});
    assert!(any.verdict() == Verdict::Verified && assumes(&any, "no-wrap"));
    let huge = verify_with(&format!("groups: 0x10000001; threads: 8; {body}"), |_| {});
    assert!(confirms(&huge, FindingKind::Race));
    let required = format!("groups: any; threads: 8; requires groups > 0x10000000; {body}");
    assert!(confirms(&verify_with(&required, |_| {}), FindingKind::Race));
}
