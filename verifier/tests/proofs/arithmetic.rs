use super::*;

#[test]
fn a_small_integer_survives_a_float() {
    races_unless("lid", "(lid + 0x1000000)", "s[u32(f32($)) % 64] := 1;");
}

#[test]
fn a_mask_chosen_by_a_comparison_is_exact() {
    races_unless("1", "0", "if n & u32(n == 1) == $ { s[lid * n % 64] := 1; }");
}

#[test]
fn pairs_of_a_sorting_network_are_disjoint_for_any_length() {
    let body = "local size := 2; while size <= n { local stride := size / 2; barrier; \
        local at := 2 * lid - (lid & (stride - 1)); s[at] := 1; s[at + stride $] := 1; size := size << 1; }";
    races_unless("", "+ 1", body);
}

#[test]
fn a_race_behind_a_particular_float_is_found() {
    let source = "groups: any; threads: 8; global level: f32[]; shared s: u32[1]; \
        main { local x := level[tid]; if x * 4.0 + 3.0 == 1234.5 * f32(lid + 1) { s[0] := lid; } }";
    assert!(confirms(&verify_with(source, |_| {}), FindingKind::Race));
}
