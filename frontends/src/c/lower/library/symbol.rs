//! What a function's symbol says about it.

/// The namespace and the prefix of what our headers declare.
const OURS: &str = "__kpl";

#[derive(Debug, PartialEq, Eq)]
pub(in crate::c::lower) struct Symbol<'t> {
    /// Without its namespaces, our prefix or an intrinsic's types.
    pub name: &'t str,
    pub is_mangled: bool,
    /// It belongs to our headers or to LLVM.
    pub is_reserved: bool,
    /// Whether the first number among its template arguments and parameters is signed.
    pub signed: Option<bool>,
}

/// Splits off a name that starts with its length.
fn counted_name(text: &str) -> Option<(&str, &str)> {
    let name = text.trim_start_matches(|digit: char| digit.is_ascii_digit());
    name.split_at_checked(text[..text.len() - name.len()].parse().ok()?)
}

fn first_sign(mut types: &str) -> Option<bool> {
    loop {
        types = match types.as_bytes().first()? {
            b'a' | b'c' | b's' | b'i' | b'l' | b'x' => return Some(true),
            b'b' | b'h' | b't' | b'j' | b'm' | b'y' => return Some(false),
            b'I' | b'P' | b'R' | b'K' | b'V' | b'r' => &types[1..],
            // One of CUDA's vector types.
            b'0'..=b'9' => {
                let lane = counted_name(types)?.0.strip_suffix(['2', '3', '4'])?;
                return ["uint", "int"].iter().position(|&name| name == lane).map(|at| at == 1);
            }
            // An address space, or `_Atomic`.
            b'U' => counted_name(&types[1..])?.1,
            _ => types.strip_prefix("Dv")?.split_once('_')?.1,
        };
    }
}

impl<'t> Symbol<'t> {
    pub fn parse(symbol: &'t str) -> Self {
        let mut parsed = Self { name: symbol, is_mangled: false, is_reserved: false, signed: None };
        if let Some(intrinsic) = symbol.strip_prefix("llvm.") {
            let is_specific = intrinsic.starts_with("nvvm.");
            parsed.name =
                if is_specific { intrinsic } else { intrinsic.split('.').next().unwrap_or("") };
            parsed.is_reserved = true;
        } else if let Some(mangled) = symbol.strip_prefix("_Z") {
            let is_nested = mangled.starts_with('N');
            let mut rest = mangled.trim_start_matches(['N', 'K', 'L']);
            while let Some((name, after)) = counted_name(rest) {
                parsed.is_reserved |= name == OURS;
                (parsed.name, rest) = (name, after);
                if !is_nested {
                    break;
                }
            }
            parsed.is_mangled = true;
            parsed.signed = first_sign(rest.strip_prefix('E').unwrap_or(rest));
        }
        if let Some(name) = parsed.name.strip_prefix(OURS).and_then(|rest| rest.strip_prefix('_')) {
            (parsed.name, parsed.is_reserved) = (name, true);
        }
        // clang's own calls for OpenCL.
        parsed.is_reserved |=
            symbol.starts_with("__to_") || symbol.starts_with("__translate_sampler");
        parsed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_give_a_name_and_a_sign() {
        for (symbol, name, is_reserved, signed) in [
            ("_Z3minjj", "min", false, Some(false)),
            ("_Z3maxDv4_iS_", "max", false, Some(true)),
            ("_Z10atomic_minPU3AS1Vjj", "atomic_min", false, Some(false)),
            ("_Z16atomic_fetch_maxPU3AS4VU7_Atomicii", "atomic_fetch_max", false, Some(true)),
            ("_Z4sqrtf", "sqrt", false, None),
            ("_ZN5__kpl9atomicMinIjEET_PVS1_S1_", "atomicMin", true, Some(false)),
            ("_ZN5__kpl3minI5uint2jEET_S2_S2_", "min", true, Some(false)),
            ("_ZN5__kpl3absEi", "abs", true, Some(true)),
            ("llvm.memcpy.p0.p1.i64", "memcpy", true, None),
            ("__kpl_begin", "begin", true, None),
            ("_Z9", "_Z9", false, None),
        ] {
            let parsed = Symbol::parse(symbol);
            assert_eq!(
                (parsed.name, parsed.is_reserved, parsed.signed),
                (name, is_reserved, signed)
            );
        }
    }
}
