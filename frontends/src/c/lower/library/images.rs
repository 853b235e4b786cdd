//! OpenCL's images, and CUDA's textures and surfaces.
//!
//! What cannot be written during the launch cannot race, so a fetch from it is an arbitrary value.
//! A writable image is an array of texels, and a surface is an array of bytes.

use std::rc::Rc;

use kpl::ir::{
    ArrayId, ExprId, ExprKind, Initial, Length, ParamId, ParamOrigin, Place, Scalar, Shape, Space,
    Step, StmtKind,
};
use rustc_hash::FxHashMap;

use super::{Call, Outcome, nothing};
use crate::c::ctype::CType;
use crate::c::llvm::Type;
use crate::c::lower::facts::Object;
use crate::c::lower::value::Val;
use crate::c::lower::{Lowered, Lowering, unsupported};
use crate::c::usage::Lanes;

const SIDES: [&str; 3] = ["width", "height", "depth"];

/// The array of each writable image, by its name.
pub(super) type Images = FxHashMap<String, ArrayId>;

impl Lowering<'_, '_> {
    pub(super) fn image(&mut self, call: &Call<'_>) -> Outcome {
        match call.name {
            "__translate_sampler_initializer" => {
                Ok(Some(Val::Pointer(self.pointer(&call.arguments[0]))))
            }
            "surface_read" | "surface_write" => self.surface(call),
            "clock" | "clock64" | "random" => Ok(Some(self.ir.arbitrary_value(call.result))),
            name if name.starts_with("nvvm.texsurf.handle") => {
                Ok(Some(Val::Address(self.pointer(&call.arguments[0]))))
            }
            name if name.starts_with("tex") => self.fetch(call),
            name if name.starts_with("get_image_") => self.image_size(call),
            name if name.starts_with("read_image") && !call.symbol.contains("_rw") => {
                self.fetch(call)
            }
            name if name.starts_with("read_image") || name.starts_with("write_image") => {
                self.access_image(call)
            }
            _ => Ok(None),
        }
    }

    fn fetch(&mut self, call: &Call<'_>) -> Outcome {
        let text = "no texture or read-only image shares memory with what the kernel writes";
        self.ir.assume_that("read-only-textures", text);
        Ok(Some(self.ir.arbitrary_value(call.result)))
    }

    fn side(&mut self, image: &str, side: &str) -> ParamId {
        self.ir.param(&format!("{image}.{side}"), Scalar::U32, ParamOrigin::TextureSize)
    }

    /// Runs `visit` with the name of the image that is the call's first argument.
    fn with_image(
        &mut self,
        call: &Call<'_>,
        visit: &mut dyn FnMut(&mut Self, &str) -> Lowered<Val>,
    ) -> Outcome {
        let image = self.pointer(&call.arguments[0]);
        let value = self.through(&image, call.result, &mut |this, id, _| {
            let name = this.facts.objects[id].name.clone();
            visit(this, &name)
        });
        value.map(Some)
    }

    fn image_size(&mut self, call: &Call<'_>) -> Outcome {
        let wanted = &call.name["get_image_".len()..];
        let count = call.result.lane_count().unwrap_or(1);
        self.with_image(call, &mut |this, image| {
            let size = |lane: usize| match (wanted, SIDES.get(lane)) {
                ("dim", None) => this.ir.integer(Scalar::U32, 0),
                ("dim", Some(side)) => this.size_along(image, side),
                // The layers of an array of images are its last side.
                ("array_size", _) => this
                    .size_along(image, SIDES[if call.symbol.contains("image1d") { 1 } else { 2 }]),
                _ => this.size_along(image, wanted),
            };
            let lanes = (0..count).map(size).collect();
            Ok(this.result(call.result, lanes))
        })
    }

    fn size_along(&mut self, image: &str, side: &str) -> ExprId {
        let param = self.side(image, side);
        self.ir.kernel.param(param)
    }

    /// The place of a texel, or of a surface's byte. `coordinates` starts with x.
    fn texel(&mut self, image: &str, coordinates: &[ExprId], texel: Shape) -> Lowered<Place> {
        let mut shape = texel;
        for side in &SIDES[..coordinates.len()] {
            let length = Length::Param(self.side(image, side));
            shape = Shape::List { element: Box::new(shape), length, stride: 0 };
        }
        let array = self.library.images.get(image).copied().unwrap_or_else(|| {
            let object =
                Object::new(image.to_owned(), self.ir.span, Space::Texture, CType::bytes(0));
            let array = self.ir.add_array(&object, shape.clone(), Initial::Input);
            *self.library.images.entry(image.to_owned()).or_insert(array)
        });
        let path: Vec<_> = coordinates.iter().rev().map(|&index| Step::Index(index)).collect();
        let known = &self.ir.kernel.arrays[array].shape;
        match path.iter().try_fold(known, |shape, &step| shape.part(step)) {
            Some(Shape::Cell(_) | Shape::Struct(_)) => Ok(Place { array, path }),
            _ => unsupported("a surface that is accessed with different numbers of coordinates"),
        }
    }

    fn access_image(&mut self, call: &Call<'_>) -> Outcome {
        let writes = call.name.starts_with("write");
        if call.arguments.len() != 2 + usize::from(writes) {
            return unsupported("a level or a sample of a writable image");
        }
        let mut coordinates = self.argument_lanes(call, 1)?;
        coordinates.truncate(3);
        coordinates.iter_mut().for_each(|index| *index = self.ir.with_sign(*index, true));
        let colour = if writes { self.argument_lanes(call, 2)? } else { Vec::new() };
        let given = if writes { &call.types[2] } else { call.result };
        let channel = match given.lane() {
            Type::Float(_) => Type::Float(Scalar::F32),
            _ => Type::Integer(32),
        };
        let texel = CType::of_llvm(&Type::Vector(Rc::new(channel), 4)).shape();
        self.with_image(call, &mut |this, image| {
            let texel = this.texel(image, &coordinates, texel.clone())?;
            for channel in 0..given.lane_count().unwrap_or(1) {
                let mut place = texel.clone();
                place.path.push(Step::Field(channel as u32));
                if let Some(&value) = colour.get(channel) {
                    let is_float = this.ir.ty(value).is_float();
                    let value = if is_float { this.ir.convert(value, Scalar::F32) } else { value };
                    this.ir.emit(StmtKind::Store { place, value });
                } else {
                    // The image's format rounds what was written, so only 0 surely reads as itself.
                    let bits =
                        this.ir.result_of(Scalar::U32, |target| StmtKind::Load { target, place });
                    let is_rounded = this.ir.convert(bits, Scalar::Bool);
                    this.when(is_rounded, |this| this.ir.end_replay());
                }
            }
            Ok(this.ir.arbitrary_value(call.result))
        })
    }

    /// The name of a surface reference, or of a surface object that is an argument of the kernel.
    fn surface_name(&mut self, surface: &Val) -> Option<String> {
        match surface {
            Val::Pointer(pointer) | Val::Address(pointer) if pointer.tag.is_none() => {
                let object = &self.facts.objects[pointer.objects().next()?];
                (object.space == Space::Global && !object.is_argument).then(|| object.name.clone())
            }
            Val::Number(handle) => match self.ir.kind(*handle) {
                ExprKind::Param(param) => Some(self.ir.kernel.params[param].name.clone()),
                _ => None,
            },
            _ => None,
        }
    }

    /// Clamping moves an access onto the edge, where it can race, so it is not simply out of bounds.
    fn refuse_outside(&mut self, surface: &str, coordinates: &[ExprId]) {
        for (side, &at) in SIDES.iter().zip(coordinates) {
            let inputs = [at, self.size_along(surface, side)];
            let is_outside =
                self.ir.formula(inputs, |[at, size]| at.lt(0) | at.to(Scalar::U32).ge(size));
            let what = "an access that is clamped to the edge of a surface".to_owned();
            self.when(is_outside, |this| this.ir.emit(StmtKind::Unsupported(what)));
        }
    }

    /// The arguments are the surface, the data, their size, whether to clamp, and the coordinates
    /// with x in bytes.
    fn surface(&mut self, call: &Call<'_>) -> Outcome {
        let size = self.argument_number(call, 2)?;
        let (Some(name), Some(size)) =
            (self.surface_name(&call.arguments[0]), self.ir.as_integer(size))
        else {
            return unsupported(
                "a surface that is neither a reference nor an argument of the kernel",
            );
        };
        self.ir.assume_no_alias();
        let (data, byte) = (self.pointer(&call.arguments[1]), Type::Integer(8));
        let coordinates =
            (4..call.arguments.len()).map(|at| self.argument_as(call, at, Scalar::I32));
        let mut coordinates: Vec<_> = coordinates.collect::<Lowered<_>>()?;
        let clamps = self.argument_as(call, 3, Scalar::Bool)?;
        self.when(clamps, |this| this.refuse_outside(&name, &coordinates));
        let x = coordinates[0];
        for offset in 0..size as u64 {
            coordinates[0] = self.ir.formula([x], |[x]| x + offset as i64);
            let place = self.texel(&name, &coordinates, Shape::Cell(Scalar::U8))?;
            if call.name == "surface_write" {
                let value = self.load(&data.plus(offset), &byte, Lanes::MAX)?;
                let value = self.number(&value, &byte)?;
                self.ir.emit(StmtKind::Store { place, value });
            } else {
                let value =
                    self.ir.result_of(Scalar::U8, |target| StmtKind::Load { target, place });
                self.store(&data.plus(offset), &byte, &Val::Number(value), Lanes::MAX)?;
            }
        }
        nothing()
    }
}
