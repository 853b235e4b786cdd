use super::*;

#[test]
fn additions_hand_out_disjoint_ranges() {
    let body = "local size := input[tid] % 4; local first := atomic_add(s[0], size); \
        local i; while i $ size { t[first + i] := 1; i := i + 1; }";
    races_unless("<", "<=", body);
}

#[test]
fn a_counter_that_also_falls_hands_out_a_slot_twice() {
    races_unless(
        "add",
        "sub",
        "local slot := atomic_add(s[0], 1); t[slot] := 1; atomic_$(s[0], 1);",
    );
}

#[test]
fn a_counter_that_is_reset_starts_again() {
    let body = "local i; while i < n { if lid == 0 { s[0] := 0; } barrier(shared); \
        if lid == i % 8 { out[gid * 64 + atomic_add(s[0], 1) % 64] := 1; } $; i := i + 1; }";
    races_unless("barrier", "barrier(shared)", body);
    let body = "local i; while i < n { if lid == 0 { s[0] := 0; } barrier; t[atomic_add(s[0], 1)] := 1; barrier; i := i + 1; }";
    assert_eq!(verify(body).verdict(), Verdict::Verified);
}

#[test]
fn a_counter_can_go_all_the_way_round() {
    races_unless("0x10000000", "0x40000000", "t[atomic_add(s[0], $) >> 28] := 1;");
}

#[test]
fn a_group_can_reserve_a_range_for_its_threads() {
    let source = |size| {
        let body = format!(
            "if lid == 0 {{ s[0] := atomic_add(next[0], {size}); }} barrier; out[s[0] + lid] := 1;"
        );
        format!("global next: u32[1]; {}", kernel(&body))
    };
    assert_eq!(verify_with(&source(8), |_| {}).verdict(), Verdict::Verified);
    assert!(confirms(&verify_with(&source(7), |_| {}), FindingKind::Race));
}

#[test]
fn one_thread_wins_a_compare_and_swap() {
    races_unless(
        "1",
        "0",
        "local v := input[tid] % 8; if atomic_cas(s[v], 0, $) == 0 { t[v] := lid; }",
    );
}

#[test]
fn one_thread_sets_a_bit_first() {
    races_unless("atomic_or(s[0], 4)", "atomic_or(s[0], 2)", "if $ & 4 == 0 { t[0] := lid; }");
}

#[test]
fn an_atomic_load_is_uniform_only_while_nobody_writes() {
    diverges_unless(
        "barrier;",
        "",
        "atomic_add(s[0], 1); $ if atomic_load(s[0]) == 8 { barrier; }",
    );
}

#[test]
fn a_group_s_count_covers_its_threads_slots() {
    let verify_reserving = |count| {
        let body = format!(
            "local keep := input[tid] > 0; local slot; if keep {{ slot := atomic_add(s[0], 1); }} barrier; \
            if lid == 0 {{ t[0] := atomic_add(next[0], {count}); }} barrier; if keep {{ out[t[0] + slot] := 1; }}"
        );
        verify_with(&format!("global next: u32[1]; {}", kernel(&body)), |_| {})
    };
    assert_eq!(verify_reserving("s[0]").verdict(), Verdict::Verified);
    assert!(confirms(&verify_reserving("s[0] / 2"), FindingKind::Race));
}

#[test]
fn a_count_loaded_on_another_path_says_nothing_about_a_slot() {
    let body = "if lid == 0 { s[0] := 0; } barrier; local before := s[0]; \
        if n > 0 { barrier; if atomic_add(s[0], 1) $ before && before == 0 { t[0] := lid; } } else { t[lid] := s[s[0] % 8]; }";
    assert!(confirms(&verify(&body.replace('$', ">=")), FindingKind::Race));
    assert_eq!(verify(&body.replace('$', "==")).verdict(), Verdict::Verified);
}

#[test]
fn an_amount_that_floats_decide_still_gives_disjoint_ranges() {
    let body = "local count := u32(f32(input[tid]) * 4.0); local at := atomic_add(s[0], count); \
        local i; while i < count + $ { t[at + i] := 1; i := i + 1; }";
    races_unless("0", "1", body);
}
