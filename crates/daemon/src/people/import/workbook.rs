//! The rows of an xlsx file.

use std::collections::HashMap;
use std::io;
use std::io::{Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, SheetVisible, Xlsx};
use csv::StringRecord;
use lanyard_protocol::{ApiError, ApiResult, MAX_PEOPLE_ROWS, text};

use super::columns::Field;
use super::sheet::{MOST_COLUMNS, MOST_ROWS_ABOVE_HEADER, Row, Sheet, too_large, under_header};
use crate::input::tidy;
use crate::people::currency::sign_in_format;

const MAX_UNPACKED_BYTES: u64 = 200 << 20;
const MAX_CELL_BYTES: usize = 1_000;
const LONGEST_FORMAT: usize = 255;

fn damaged<E>(_: E) -> ApiError {
    ApiError::invalid("The workbook is damaged, or is not xlsx. Save it again as .xlsx or CSV.")
}

/// The first sheet that has a header. Hidden ones come last.
pub(super) fn read(bytes: &[u8]) -> ApiResult<Sheet> {
    // The sizes that an archive states can lie.
    let (mut archive, mut room) = (zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, MAX_UNPACKED_BYTES);
    for index in 0..archive.len() {
        let unpacked = io::copy(&mut archive.by_index(index).map_err(damaged)?.take(room + 1), &mut io::sink())
            .map_err(damaged)?;
        room = room
            .checked_sub(unpacked)
            .ok_or_else(|| too_large(&format!("unpacks to over {} MiB", MAX_UNPACKED_BYTES >> 20)))?;
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
    let (names, mut refusal) = (sheets.into_iter().map(|sheet| sheet.name).collect::<Vec<_>>(), None);
    for name in &names {
        match under_header(worksheet(&mut workbook, name)?.into_iter()) {
            Ok(mut sheet) => {
                fill_merged(&mut sheet, &workbook.merge_cells_by_sheet_name(name).map_err(damaged)?);
                sheet.warnings.extend(
                    (names.len() > 1).then(|| format!("Only the sheet \"{}\" was read.", text::excerpt(name, 40))),
                );
                return Ok(sheet);
            }
            Err(error) => refusal = refusal.filter(|_| error.message.starts_with("No header")).or(Some(error)),
        }
    }
    Err(refusal.unwrap_or_else(|| damaged(())))
}

/// A department that is merged down over its people is stored in its first row alone.
fn fill_merged(Sheet { columns, rows, .. }: &mut Sheet, merged: &[Dimensions]) {
    let shared = [Field::Role, Field::Department, Field::Status, Field::Type, Field::Currency];
    for column in shared.into_iter().filter_map(|field| columns.index(field)) {
        let here = merged.iter().filter(|area| area.start.1 as usize == column);
        let last_rows: HashMap<u64, u64> =
            here.map(|area| (u64::from(area.start.0) + 1, u64::from(area.end.0) + 1)).collect();
        let (mut text, mut last_row) = (String::new(), 0);
        for row in rows.iter_mut() {
            if let Some(last) = last_rows.get(&row.number) {
                (text, last_row) = (tidy(row.cell(column)).unwrap_or_default(), *last);
            } else if row.number <= last_row {
                let cell = |index| if index == column { text.as_str() } else { row.cell(index) };
                row.cells = (0..row.cells.len().max(column + 1)).map(cell).collect();
            }
        }
    }
}

fn worksheet(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> ApiResult<Vec<Row>> {
    let Ok(mut cells) = workbook.worksheet_cells_reader(name) else { return Ok(Vec::new()) };
    let (mut rows, mut room) = (Vec::<Row>::new(), MAX_UNPACKED_BYTES as usize);
    let formats = cells.styles().iter().map(|style| Some(&style.number_format.as_ref()?.format_code));
    let signs: Vec<_> =
        formats.map(|format| sign_in_format(format.filter(|format| format.len() <= LONGEST_FORMAT)?)).collect();
    while let Some((cell, style)) = cells
        .next_cell_with_style_id()
        .map_err(damaged)?
        .filter(|_| rows.len() <= MAX_PEOPLE_ROWS + MOST_ROWS_ABOVE_HEADER)
    {
        let (number, column) = (u64::from(cell.get_position().0) + 1, cell.get_position().1 as usize);
        // One cell past the limit is kept, to show that there are more.
        let column = column.min(MOST_COLUMNS);
        let value = match cell.get_value() {
            DataRef::Empty => continue,
            // Excel keeps 15 digits. Six decimals drop a float's noise, and leave no doubt about the mark.
            DataRef::Float(number) if number.fract() != 0.0 => format!("{number:.6}"),
            other => calamine::Data::from(other.clone()).to_string(),
        };
        if rows.last().is_none_or(|row| row.number != number) {
            rows.push(Row { number, cells: StringRecord::new(), signs: Vec::new(), is_delimited: false });
        }
        if let Some(row) = rows.last_mut().filter(|row| row.cells.len() <= column) {
            let value = &value[..value.floor_char_boundary(MAX_CELL_BYTES)];
            let is_number = matches!(cell.get_value(), DataRef::Float(_) | DataRef::Int(_));
            let sign = signs.get(style).filter(|_| is_number).cloned().flatten();
            // One shared string can fill any number of cells.
            room = room
                .checked_sub(
                    value.len() + sign.as_ref().map_or(0, |sign| 32 + sign.len()) + 8 * (column + 1 - row.cells.len()),
                )
                .ok_or_else(|| too_large("holds too much text"))?;
            (row.cells.len()..column).for_each(|_| row.cells.push_field(""));
            row.cells.push_field(value);
            row.signs.extend(sign.map(|sign| (column, sign)));
        }
    }
    Ok(rows)
}
