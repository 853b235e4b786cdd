//! Reads SPIR-V with naga, after the changes that a driver would make or ignore.

use std::collections::BTreeMap;

use naga::Module;
use spirv::{BuiltIn, Decoration, Op};

use crate::error::with_causes;

const HEADER_WORDS: usize = 5;

const SPEC_ID: u32 = Decoration::SpecId as u32;
const BUILT_IN: u32 = Decoration::BuiltIn as u32;
const WORKGROUP_SIZE: u32 = BuiltIn::WorkgroupSize as u32;

/// `constants` are the bits of specialisation constants by their ids. Others keep their defaults,
/// except those that give the group size, which take `threads`.
pub(crate) fn read(
    words: &[u32],
    constants: &BTreeMap<u32, u64>,
    threads: Option<[u32; 3]>,
) -> Result<Module, String> {
    let options = naga::front::spv::Options {
        adjust_coordinate_space: false,
        strict_capabilities: false,
        block_ctx_dump_prefix: None,
    };
    let reader = naga::front::spv::Frontend::new(
        specialise(words, constants, threads).into_iter(),
        &options,
    );
    reader.parse().map_err(|error| with_causes(&error))
}

/// Each instruction as its opcode and its operands.
fn instructions(words: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    let mut rest = words.get(HEADER_WORDS..).unwrap_or_default();
    std::iter::from_fn(move || {
        let first = *rest.first()?;
        let instruction = rest.split_off(..((first >> 16) as usize).clamp(1, rest.len()))?;
        Some((first & 0xFFFF, &instruction[1..]))
    })
}

/// Makes specialisation constants plain ones, since naga cannot compose them, and drops the line
/// numbers, which it refuses among declarations.
fn specialise(
    words: &[u32],
    constants: &BTreeMap<u32, u64>,
    threads: Option<[u32; 3]>,
) -> Vec<u32> {
    let (mut values, mut group_size) = (BTreeMap::new(), None);
    for (opcode, operands) in instructions(words) {
        let Some(op) = Op::from_u32(opcode) else { continue };
        match (op, operands) {
            (Op::Decorate, &[target, SPEC_ID, id]) => {
                values.extend(constants.get(&id).map(|&bits| (target, bits)))
            }
            (Op::Decorate, &[target, BUILT_IN, WORKGROUP_SIZE]) => group_size = Some(target),
            (Op::SpecConstantComposite, &[_, result, x, y, z]) if group_size == Some(result) => {
                values.extend(
                    [x, y, z].into_iter().zip(threads.into_iter().flatten().map(u64::from)),
                );
            }
            _ => {}
        }
    }
    // The operands of each constant so far, after its type and its result.
    let mut known: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    let mut plain = words[..HEADER_WORDS.min(words.len())].to_vec();
    for (opcode, operands) in instructions(words) {
        let Some(opcode) = Op::from_u32(opcode) else {
            append(&mut plain, opcode, operands);
            continue;
        };
        let value = operands.get(1).and_then(|result| values.get(result)).copied();
        let mut operands = operands.to_vec();
        let opcode = match opcode {
            Op::Line | Op::NoLine => continue,
            Op::Decorate if operands.get(1) == Some(&SPEC_ID) => continue,
            Op::SpecConstantTrue | Op::SpecConstantFalse => {
                let is_true = value.map_or(opcode == Op::SpecConstantTrue, |bits| bits != 0);
                if is_true { Op::ConstantTrue } else { Op::ConstantFalse }
            }
            Op::SpecConstant => {
                let halves = value.into_iter().flat_map(|bits| [bits as u32, (bits >> 32) as u32]);
                operands.iter_mut().skip(2).zip(halves).for_each(|(word, half)| *word = half);
                Op::Constant
            }
            Op::SpecConstantComposite => Op::ConstantComposite,
            Op::SpecConstantOp => match operands.get(2..).and_then(|it| fold(it, &known)) {
                Some(word) => {
                    operands.splice(2.., [word]);
                    Op::Constant
                }
                None => opcode,
            },
            other => other,
        };
        if let (Op::Constant | Op::ConstantComposite, [_, result, rest @ ..]) =
            (opcode, &operands[..])
        {
            known.insert(*result, rest.to_vec());
        }
        append(&mut plain, opcode as u32, &operands);
    }
    plain
}

fn append(words: &mut Vec<u32>, opcode: u32, operands: &[u32]) {
    words.push((operands.len() as u32 + 1) << 16 | opcode);
    words.extend(operands);
}

/// The value of an operation on constants, for those from which sizes are usually computed.
fn fold(operation: &[u32], known: &BTreeMap<u32, Vec<u32>>) -> Option<u32> {
    let word = |id: &u32| <[u32; 1]>::try_from(&known.get(id)?[..]).ok().map(|[word]| word);
    let [opcode, left, right] = operation else { return None };
    let opcode = Op::from_u32(*opcode)?;
    if opcode == Op::CompositeExtract {
        return word(known.get(left)?.get(*right as usize)?);
    }
    let (a, b) = (word(left)?, word(right)?);
    match opcode {
        Op::IAdd => Some(a.wrapping_add(b)),
        Op::ISub => Some(a.wrapping_sub(b)),
        Op::IMul => Some(a.wrapping_mul(b)),
        Op::UDiv => a.checked_div(b),
        Op::SDiv => a.cast_signed().checked_div(b.cast_signed()).map(i32::cast_unsigned),
        _ => None,
    }
}
