//! Cell numbers, names and byte offsets.

use kpl::inputs::Layout;
use kpl::ir::{Field, Length, Scalar, Shape, Step, StmtKind};

use crate::support::{Case, case};

/// `struct { count: u32, items: array<struct { pos: array<f32, 3>, id: u32 }> }`
fn particles() -> Case {
    let field = |name: &str, offset, shape| Field { name: name.into(), offset, shape };
    let position = field("pos", 0, Shape::list_of(Scalar::F32, Length::Fixed(3)));
    let element =
        Box::new(Shape::Struct(vec![position, field("id", 16, Shape::Cell(Scalar::U32))]));
    let items = field("items", 16, Shape::List { element, length: Length::Launch, stride: 32 });
    let shape = Shape::Struct(vec![field("count", 0, Shape::Cell(Scalar::U32)), items]);
    case("threads: 4; global all: u32[]; main {\n all[lid] := 7; // path\n }")
        .array("all", |it| it.shape = shape)
        .rewrite("path", |_, stmt| {
            if let StmtKind::Store { place, .. } = &mut stmt.kind {
                place.path = vec![Step::Field(1), place.path[0], Step::Field(1)];
            }
        })
}

#[test]
fn paths_and_cells_convert_both_ways() {
    let kernel = particles();
    let (layout, all) = (Layout::new(&kernel.kernel, &kernel.inputs), kernel.id("all"));
    assert_eq!(layout.cell(all, &[1, 2, 0, 1]), Some(10));
    assert_eq!(layout.describe(all, 10), "all.items[2].pos[1]");
    assert_eq!(layout.describe(all, 0), "all.count");
    assert_eq!(layout.cell_type(all, 10), Some(Scalar::F32));
    assert_eq!(layout.cell_count(all), None);
    for path in [&[1, 2, 0, 3][..], &[1, -1, 1], &[1, 2], &[2], &[0, 0]] {
        assert_eq!(layout.cell(all, path), None, "{path:?}");
    }
    assert_eq!(kernel.result("all", 9), [0, 0, 0, 0, 7, 0, 0, 0, 7]);
}

#[test]
fn a_length_bounds_the_cells() {
    let mut kernel = particles();
    let all = kernel.id("all");
    kernel.inputs.lengths.insert(all, 2);
    let layout = Layout::new(&kernel.kernel, &kernel.inputs);
    assert_eq!(layout.cell_count(all), Some(9));
    assert_eq!((layout.cell(all, &[1, 2, 1]), layout.cell_type(all, 9)), (None, None));
}
