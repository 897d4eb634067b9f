//! Every row of every table: assembled, disassembled and assembled again, it gives the same bytes.

use s1_asm::{DisassemblyOptions, disassemble_image};
use s1_source::SourceFile;
use s1_targets::Target;
use s1_targets::engine::{Form, OperandKind};

use crate::objects::{assert_same, facts, hex, section};
use crate::support::repository;
use crate::{built_in, image, object, try_assemble};

const TRIES_FOR_A_ROW: usize = 20_000;
const INSTANCES_OF_A_ROW: usize = 3;

const OWN_TABLES: [&str; 6] = [
    "examples/hack/hack.s1t",
    "examples/lc3/lc3.s1t",
    "examples/mips/mips.s1t",
    "tests/assembly/golden/formulas.s1t",
    "tests/assembly/golden/spellings.s1t",
    "tests/assembly/golden/words.s1t",
];

fn targets() -> Vec<Target> {
    let own = OWN_TABLES.map(|path| Target::load(SourceFile::read(repository(path)).unwrap()).unwrap());
    Target::built_in_names().map(built_in).filter(|target| target.table().x86.is_none()).chain(own).collect()
}

/// The form with random operands, which may be out of range.
fn instance(target: &Target, form: &Form, random: &mut fastrand::Rng) -> String {
    let machine = &target.table().machine;
    // Many rows want one register twice, or one of the first.
    let usual = [random.i64(0..16), 2][random.usize(..2)];
    form.spell(|index| match form.operands[index].1 {
        OperandKind::Name(set) => {
            let set = machine.name_set(set);
            let any = random.choice(&set.members).unwrap().0.clone();
            set.spell(usual).filter(|_| random.bool()).map_or(any, Into::into)
        }
        OperandKind::Label => "top".to_owned(),
        OperandKind::Postfix => format!("rax+{}", random.u8(..)),
        OperandKind::Double => {
            random.choice(["top", "outside", "1.5", "-0", "1e300", "7"]).unwrap().to_owned()
        }
        OperandKind::Value => match random.u8(..8) {
            0 => "outside".to_owned(),
            1 => "top".to_owned(),
            2 => format!("-{}", random.u8(..) & !3),
            3 => random.u8(..8).to_string(),
            4 => random.choice([0, 16, 32, 0xfffe1]).unwrap().to_string(),
            _ => (random.u32(..) >> random.u32(..32)).to_string(),
        },
    })
}

#[test]
fn every_row_survives_the_disassembler() {
    let random = &mut fastrand::Rng::with_seed(1);
    for target in targets() {
        let table = target.table();
        // What GNU's pseudo-instructions stand for is compared with GNU as.
        let is_tried = |form: &&Form| table.extensions.is_empty() || !form.is_pseudo() && !form.is_alias;
        // Where nothing can move, a branch comes back without the relocation that relaxation gives it.
        let fixed = if target.name().starts_with("riscv") { ".option norelax\n" } else { "" };
        for form in table.forms.all().iter().filter(is_tried) {
            let wanted = table.extensions.spell_changes(table.extensions.default, form.requirement);
            let mut options = DisassemblyOptions::default();
            options.extensions = Some(wanted).filter(|wanted| !wanted.is_empty());
            let switch =
                String::from_iter(options.extensions.iter().map(|wanted| format!(".extension {wanted}\n")));
            let programs = (0..TRIES_FOR_A_ROW).map(|_| {
                format!("{fixed}{switch}.extern outside\ntop: {}\n", instance(&target, form, random))
            });
            let assembled =
                programs.filter_map(|program| Some((try_assemble(&target, &program).ok()?, program)));
            let mut count = 0;
            for (original, program) in assembled.take(INSTANCES_OF_A_ROW) {
                let text = options.disassemble(&original).unwrap_or_else(|error| panic!("{program}{error}"));
                assert!(!section(&original, ".text").is_empty(), "{program}gives no bytes");
                let code = text.split(".attributes").next().unwrap();
                assert!(
                    !code.contains("byte ") && !code.contains(".unit "),
                    "{program}came out as data:\n{text}"
                );
                assert_same(&facts(&original), &facts(&object(&target, &text)));
                count += 1;
            }
            assert!(count > 0, "no instance of `{}` assembles for {}", form.outline(), target.name());
        }
    }
}

#[test]
fn any_image_survives_the_disassembler() {
    let random = &mut fastrand::Rng::with_seed(2);
    for target in targets().into_iter().chain([built_in("x86-64")]) {
        for round in 0..20 {
            // Zeros and small numbers make more of it decode.
            let byte = |_| if random.u8(..20) < round { 0 } else { random.u8(..) >> random.u8(..2) };
            let original: Vec<u8> = (0..1200).map(byte).collect();
            let text = disassemble_image(&target, &original, 0x400).unwrap();
            assert_eq!(hex(&image(&target, &text)), hex(&original), "{}", target.name());
        }
    }
}

#[test]
fn branch_targets_get_labels_and_what_does_not_decode_is_data() {
    let text =
        disassemble_image(&built_in("6502"), &[0xca, 0xd0, 0xfd, 0x02, 0x20, 0x03, 0xc0], 0xc000).unwrap();
    let code: Vec<&str> = text.lines().map(|line| line.split(';').next().unwrap().trim()).collect();
    assert_eq!(
        code,
        [".text", ".org $c000", ".Lc000:", "dex", "bne .Lc000", ".Lc003:", ".byte 2", "jsr .Lc003"]
    );
}
