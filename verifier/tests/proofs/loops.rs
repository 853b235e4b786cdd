use super::*;

#[test]
fn two_threads_can_be_in_different_iterations() {
    races_unless("8", "7", "local i := lid; while i < min(n, 64) { s[i] := 1; i := i + $; }");
}

#[test]
fn counters_move_in_step() {
    races_unless(
        "3",
        "4",
        "local i; local j := 3 * tid * n; while i < n { out[j] := 1; j := j + $; i := i + 1; }",
    );
}

#[test]
fn nested_loops_share_a_counter() {
    let body = "local at := tid * n * m; local y; while y < n { local x; \
        while x $ m { out[at] := 1; at := at + 1; x := x + 1; } y := y + 1; }";
    races_unless("<", "<=", body);
}

#[test]
fn a_counter_that_only_sometimes_grows_stays_below_the_trip_count() {
    let body = "local kept; local i; while i < 4 { if input[i] > 0 { s[$ * lid + kept] := 1; kept := kept + 1; } i := i + 1; }";
    races_unless("4", "3", body);
}

#[test]
fn varying_steps_keep_a_common_unit() {
    races_unless(
        "16",
        "12",
        "local i := lid; while i < 64 { s[i] := 1; i := i + select(8, $, input[i] > 0); }",
    );
}

#[test]
fn halving_from_an_unknown_start() {
    let body = "local h := min(n, 4); while h > 0 { if lid $ h { s[lid] := s[lid + h]; } barrier; h := h / 2; }";
    races_unless("<", "<=", body);
}

#[test]
fn swapped_offsets_alternate() {
    let body = "local a; local b := 8; local i; while i < n { s[b + lid] := s[a + (lid + 1) % 8]; barrier; \
        local old := a; a := b; b := $; i := i + 1; }";
    races_unless("old", "a", body);
}

#[test]
fn a_value_from_the_previous_iteration() {
    let body = "local before := lid; local i := lid; while i < min(n, 64) { s[before] := 1; before := i + $; i := i + 8; }";
    races_unless("0", "1", body);
}

#[test]
fn the_value_after_a_loop_meets_its_exit_condition() {
    twins_with(
        FindingKind::Assertion,
        "local i; while i < n { i := i + 1; } assert i $ n;",
        ["==", ">"],
        |_| {},
    );
}

#[test]
fn a_race_before_a_loop_that_never_ends_counts() {
    races_unless(
        "lid",
        "0",
        "local i; while i < n { s[$] := 1; while m == m { s[8 + lid] := 1; } i := i + 1; }",
    );
}

#[test]
fn a_guessed_bound_must_hold_for_the_next_iteration_s_loads() {
    let body = "local x; local i; while i < 2 { local limit := input[i]; assert x <= $; \
        if x <= limit { x := max(x, limit); } i := i + 1; }";
    twins_with(FindingKind::Assertion, body, ["max(x, limit)", "limit"], |_| {});
}

#[test]
fn a_binary_search_stays_in_its_range() {
    let body = "local low; local high := 7; while low < high { local middle := (low + high) / 2; \
        if input[middle] + lid < n { low := middle + 1; } else { high := middle; } } s[$ * lid + low] := 1;";
    races_unless("8", "1", body);
}

#[test]
fn an_invariant_is_proved_before_it_is_used() {
    let body = "local x := lid; local i; while i < n invariant x % 8 == lid { s[x % 64] := 1; x := x * 9 + $; i := i + 1; }";
    twins_with(FindingKind::Assertion, body, ["8", "4"], |_| {});
}

#[test]
fn a_late_race_is_found() {
    races_unless("lid", "0", "local i; while i < n { if i == 5000 { s[$] := 1; } i := i + 1; }");
}

#[test]
fn one_run_proves_what_has_no_closed_form() {
    let source = |multiplier| {
        format!(
            "threads: 16; shared s: u32[16]; main {{ local x := lid; local i; \
            while i < 900 {{ x := (x * {multiplier} + i * i) % 16; i := i + 1; }} s[x] := 1; }}"
        )
    };
    assert_eq!(verify_with(&source(5), |_| {}).verdict(), Verdict::Verified);
    assert!(confirms(&verify_with(&source(6), |_| {}), FindingKind::Race));
}

#[test]
fn a_start_that_is_rounded_up_keeps_its_remainder() {
    let body = "local from := i32(n % 64) - i32(lid) - 1; \
        local i := max(i32(lid), i32(lid) + 8 * select(from / 8, -((7 - from) / 8), from < 0) + 8); \
        while i < 64 { s[i] := 1; i := i + $; }";
    races_unless("8", "4", body);
}

#[test]
fn a_counter_that_wraps_comes_round_again() {
    let body = "local i := lid; local j; while j < $ { wr(i + gid * 8, 1); i := i + 0x7FFFFFFF; j := j + 1; }";
    races_unless("1", "3", body);
}

#[test]
fn a_position_in_a_ring_has_a_formula() {
    let body =
        "local at := lid; local i; while i < n { s[at] := 1; at := (at + $) % 64; i := i + 1; }";
    races_unless("8", "12", body);
    let starts_outside = "local at := lid + $; local i; while i < n { s[at] := 1; at := (at + 8) % 16; i := i + 1; }";
    races_unless("16", "lid", starts_outside);
}

#[test]
fn locals_follow_their_closed_forms_while_their_own_guard_holds() {
    let tree = "local width := 4; local apart := 1; local at := lid * 2; local i; while i < n { \
        if lid < width { s[at] := s[at + apart]; width := width >> 1; apart := apart * 2; at := at * $; } \
        barrier; i := i + 1; }";
    races_unless("2", "1", tree);
    let sum = "local at := lid; local i; while i < n { \
        if at < 64 { assert at == lid + 8 * i; at := at + $; } i := i + 1; }";
    twins_with(FindingKind::Assertion, sum, ["8", "4"], |_| {});
}

#[test]
fn locals_stay_as_they_were_when_their_own_guard_failed() {
    let body = "local x := 1; local i; while i < n { if x <= lid { x := x * 2; } i := i + 1; } \
        assert n < 3 || (lid < x && x <= $);";
    twins_with(FindingKind::Assertion, body, ["8", "4"], |_| {});
}

#[test]
fn a_guard_on_anything_else_may_hold_again() {
    let body = "local x := 1; local i; while i < n { \
        if x <= lid + $ { assert x == 1 << i; x := x * 2; } i := i + 1; }";
    for changing in ["i % 2", "input[i] % 2"] {
        twins_with(FindingKind::Assertion, body, ["0", changing], |_| {});
    }
    let thaws = "local x := 1; local y := lid; local i; while i < n { \
        if x <= y { assert x == 1 << i; x := x * 2; } else { y := y + $; } i := i + 1; }";
    twins_with(FindingKind::Assertion, thaws, ["0", "1"], |_| {});
}
