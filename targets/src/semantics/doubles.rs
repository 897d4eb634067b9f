//! Doubles as the C library reads and writes them.

use nom::branch::alt;
use nom::bytes::complete::tag_no_case;
use nom::character::complete::{char, digit0, digit1, hex_digit0, hex_digit1, one_of};
use nom::combinator::{opt, recognize, value};
use nom::sequence::preceded;
use nom::{IResult, Parser};

/// The number at the start of `text` as `strtod` reads it, and the text after it.
pub fn read(text: &str) -> Option<(f64, &str)> {
    let infinity = value(f64::INFINITY, (tag_no_case("inf"), opt(tag_no_case("inity"))));
    let magnitude = alt((hexadecimal, decimal, infinity, value(f64::NAN, tag_no_case("nan"))));
    let (rest, (sign, magnitude)) = (opt(one_of("+-")), magnitude).parse(text).ok()?;
    Some((if sign == Some('-') { -magnitude } else { magnitude }, rest))
}

fn power(input: &str) -> IResult<&str, &str> {
    recognize((opt(one_of("+-")), digit1)).parse(input)
}

fn decimal(input: &str) -> IResult<&str, f64> {
    let digits = alt((recognize((digit1, opt((char('.'), digit0)))), recognize((char('.'), digit1))));
    recognize((digits, opt((one_of("eE"), power)))).map_res(str::parse).parse(input)
}

fn hexadecimal(input: &str) -> IResult<&str, f64> {
    let digits =
        alt((recognize((hex_digit1, opt((char('.'), hex_digit0)))), recognize((char('.'), hex_digit1))));
    let (rest, (digits, power)) =
        preceded(tag_no_case("0x"), (digits, opt(preceded(one_of("pP"), power)))).parse(input)?;
    let fraction_digits = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    // Digits past the first 124 bits matter only for whether they are all zero.
    let keep = |(kept, dropped): (u128, f64), digit: u32| match kept >> 124 {
        0 => (kept << 4 | u128::from(digit), dropped),
        _ => (kept | u128::from(digit != 0), dropped + 1.0),
    };
    let (mantissa, dropped) = digits.chars().filter_map(|digit| digit.to_digit(16)).fold((0, 0.0), keep);
    let scale =
        power.and_then(|power| power.parse().ok()).unwrap_or(0.0) + 4.0 * (dropped - fraction_digits as f64);
    // In two steps, since the scale alone may be out of range where the product is not.
    let scale = scale.clamp(-2000.0, 2000.0) as i32;
    Ok((rest, mantissa as f64 * 2f64.powi(scale / 2) * 2f64.powi(scale - scale / 2)))
}

/// `number` as `%g` writes it.
pub fn general(number: f64) -> String {
    let scientific = format!("{number:.5e}");
    let Some((digits, Ok(power))) =
        scientific.split_once('e').map(|(digits, power)| (digits, power.parse::<i32>()))
    else {
        let sign = if number.is_sign_negative() { "-" } else { "" };
        return format!("{sign}{}", if number.is_nan() { "nan" } else { "inf" });
    };
    let trim = |digits: &str| {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
            .to_owned()
    };
    match power {
        -4..6 => trim(&format!("{number:.*}", (5 - power) as usize)),
        _ => format!("{}e{power:+03}", trim(digits)),
    }
}
