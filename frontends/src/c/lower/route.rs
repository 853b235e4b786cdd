//! From an offset in bytes to a path through a type.
//!
//! A proof takes each index of a path to be within its list, but C promises that only of the
//! subscripts that the source has. So the index of an inner list is a constant, or one subscript
//! with a [`Reach`] that the access allows for. Any other offset has no route.

use std::ops::Range;

use super::pointer::{Offset, Scaled};
use crate::c::ctype::CType;

/// The last lane of a vector of four is so many elements past the first.
const LONGEST_REACH: u64 = 3;

pub(super) struct Route {
    pub turns: Vec<Turn>,
    pub leaf: CType,
    pub reach: Option<Reach>,
}

/// One step into a type.
pub(super) enum Turn {
    /// An offset into a list, with the list's stride.
    Index(Offset, u64),
    Field(u32),
}

/// An index that is some elements past a subscript, as in `*(float4 *)&tile[y][x]`.
pub(super) struct Reach {
    /// The valid values of the subscript for which the index is beyond the list.
    pub crossing: Range<u64>,
    /// The subscript's position among the terms of the offset.
    pub term: usize,
}

impl Route {
    /// The way to the number or pointer of `size` bytes at an offset, if there is one.
    pub fn find(mut ty: &CType, offset: &Offset, size: u64) -> Option<Self> {
        let (mut constant, mut terms) = (offset.constant, offset.terms.clone());
        let (mut turns, mut reach) = (Vec::new(), None);
        loop {
            match ty {
                CType::Number(_) | CType::Pointer(_) => {
                    let is_whole = constant == 0 && terms.is_empty() && ty.size() == size;
                    return is_whole.then(|| Self { turns, leaf: ty.clone(), reach });
                }
                CType::Array(element, length) => {
                    let stride = Some(element.size()).filter(|&stride| stride > 0)?;
                    let within = constant.rem_euclid(stride as i64);
                    let mut own = Offset::of(constant.wrapping_sub(within));
                    if turns.is_empty() {
                        own.terms
                            .extend(terms.extract_if(.., |it| it.stride.is_multiple_of(stride)));
                    } else if let Some(at) = terms.iter().position(|it| it.selects(stride, *length))
                    {
                        let subscript = terms.remove(at);
                        own.terms.push(subscript);
                        match own.constant as u64 / stride {
                            0 => {}
                            past @ ..=LONGEST_REACH if reach.is_none() => {
                                reach = Some(Reach {
                                    crossing: length - past..*length,
                                    term: offset.terms.iter().position(|it| *it == subscript)?,
                                });
                            }
                            _ => return None,
                        }
                    }
                    turns.push(Turn::Index(own, stride));
                    (ty, constant) = (element, within);
                }
                CType::Record(members, _) => {
                    let at = u64::try_from(constant).ok()?;
                    let field = members.iter().rposition(|member| member.offset <= at)?;
                    let member = &members[field];
                    (at < member.offset + member.ty.size()).then_some(())?;
                    turns.push(Turn::Field(field as u32));
                    (ty, constant) = (&member.ty, (at - member.offset) as i64);
                }
            }
        }
    }
}

/// The subscripts of an access of `size` bytes whose bounds no list on its route has.
pub(super) fn hidden_subscripts(layout: &CType, offset: &Offset, size: u64) -> Vec<Scaled> {
    let CType::Array(element, length) = layout else { return Vec::from_iter(offset.overrun) };
    let (stride, end) = (element.size(), offset.constant.saturating_add(size as i64));
    let is_outside = offset.constant < 0 || (*length > 0 && end > layout.size() as i64);
    let terms = offset.terms.iter().filter(|term| term.stride.is_multiple_of(stride));
    let mut hidden: Vec<_> = terms.copied().collect();
    if matches!(hidden[..], [only] if only.selects(stride, *length))
        && (0..stride as i64).contains(&offset.constant)
    {
        hidden.clear();
    }
    // The outermost list itself reports a constant that is outside the object.
    hidden.extend(offset.overrun.filter(|_| !(is_outside && offset.terms.is_empty())));
    hidden
}
