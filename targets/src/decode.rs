//! Finds the form of encoded bytes.

use crate::form::Form;
use crate::read_back::{Decoded, decode_as};
use crate::table::Table;

/// The numbers of the forms that can start with each byte: those with the most fixed bits first, and aliases last.
#[doc(hidden)]
pub struct FormIndex(Vec<Vec<usize>>);

impl FormIndex {
    pub fn new(table: &Table) -> FormIndex {
        let mut forms: Vec<_> = table.forms.all().iter().enumerate().collect();
        forms.retain(|(_, form)| !form.is_pseudo());
        let fixed_bits = |form: &Form| form.mask.iter().map(|byte| byte.count_ones()).sum::<u32>();
        forms.sort_by_cached_key(|(_, form)| (form.is_alias, std::cmp::Reverse(fixed_bits(form))));
        let mut by_first_byte = vec![Vec::new(); 1 << u8::BITS];
        for (number, form) in forms {
            // The form's first byte lies between the ones whose free bits are all clear and all set.
            let (fixed, mask) = (form.bytes[0], form.mask[0]);
            for byte in (fixed..=fixed | !mask).filter(|byte| byte & mask == fixed) {
                by_first_byte[usize::from(byte)].push(number);
            }
        }
        FormIndex(by_first_byte)
    }

    /// The forms that `bytes` may start with, the best first.
    pub fn candidates(&self, bytes: &[u8]) -> &[usize] {
        bytes.first().map_or(&[], |&byte| &self.0[usize::from(byte)])
    }

    /// The number and operands of the form that runs for the start of `bytes`.
    pub fn instruction(&self, table: &Table, bytes: &[u8], here: i64) -> Option<(usize, Vec<i64>)> {
        self.candidates(bytes).iter().find_map(|&number| {
            let form = Some(&table.forms.all()[number]).filter(|form| !form.is_alias)?;
            Some((number, decode_as(form, &table.machine, bytes, here)?.operands))
        })
    }
}

#[doc(hidden)]
pub struct Decoder<'t> {
    table: &'t Table,
    index: FormIndex,
}

impl<'t> Decoder<'t> {
    pub fn new(table: &'t Table) -> Decoder<'t> {
        Decoder { table, index: FormIndex::new(table) }
    }

    /// The instruction at the start of `bytes`, whose address is `here`.
    pub fn decode(&self, bytes: &[u8], here: i64) -> Option<Decoded<'t>> {
        self.readings(bytes, here).next()
    }

    /// Every way to read the start of `bytes`, the best first.
    pub fn readings(&self, bytes: &[u8], here: i64) -> impl Iterator<Item = Decoded<'t>> {
        let Table { forms, machine, .. } = self.table;
        let numbers = self.index.candidates(bytes).iter();
        numbers.filter_map(move |&number| decode_as(&forms.all()[number], machine, bytes, here))
    }
}
