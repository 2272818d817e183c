/* What the file formats for structures share: lines of labels, numbers and flags. */
#ifndef PROV__DATA_STRUCTURE_TEXT_H
#define PROV__DATA_STRUCTURE_TEXT_H

#include <stdio.h>

#include "data/full_structure.h"

#define PROV__SYMBOL_SIZE sizeof(((prov_atom *)NULL)->symbol)
#define PROV__BLANKS      " \t"

/* A file that is being read, line by line, into a structure. */
typedef struct prov__structure_reader {
    const char *path;
    const int64_t *frame; /* the one that the user chose, or NULL */
    size_t line;          /* the number of the current line, from 1 */
    const char *at;       /* in the current line, which ends with a NUL */
    char *rest;           /* the lines after it */
    prov__full_structure structure;
} prov__structure_reader;

/* Moves to the first word of the next line. Past the end of the file, each line is empty. */
void prov__reader_next_line(prov__structure_reader *reader);

/* Fails with the file, the line, and `what` should have been there. */
int prov__reader_expected(const prov__structure_reader *reader, const char *what);

/* Checks the number of atoms that the file gives, and makes room for them. */
int prov__reader_allocate(prov__structure_reader *reader, double atom_count);

/* Which of the file's frames to read, from 0. Fails if there are several and none was chosen. */
int prov__reader_choose_frame(size_t *out, const prov__structure_reader *reader,
                              size_t frame_count);

/* The first character at or after `at` that is no blank. */
const char *prov__skip_blanks(const char *at);

/* The start of the word after the one at `at`, or the end of the line. */
const char *prov__next_word(const char *at);

/* As prov__take_numbers(), but each must be a whole word, so that "1,5" is not taken for 1. */
bool prov__take_number_words(double *out, size_t count, const char **at);

/* Takes a word such as T, false or .TRUE., after any blanks. */
bool prov__take_flag(bool *out, const char **at);

/* Reads an atom's label: an element's symbol in any letter case, and perhaps more, as in "Fe1" or
 * "Fe_up". That gives the name of its kind. VASP's checksum, as in "Si/8f3a", is no part of it. */
bool prov__parse_label(char symbol[PROV__SYMBOL_SIZE], char kind[PROV__KIND_NAME_SIZE],
                       const char *at);

/* A label such as "Fe_pv" may name a potential and not a kind. This takes it so, and drops it,
 * unless it tells atoms of one element apart. */
void prov__drop_potential_names(prov__full_structure *structure);

/* Writes a line for each cell vector. */
void prov__put_cell(FILE *file, const prov_structure *structure);

#endif
