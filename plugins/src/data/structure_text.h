/* What the file formats for structures share: lines of symbols and numbers. */
#ifndef PROV__DATA_STRUCTURE_TEXT_H
#define PROV__DATA_STRUCTURE_TEXT_H

#include <prov/structure.h>
#include <stdio.h>

#define PROV__SYMBOL_SIZE sizeof(((prov_atom *)NULL)->symbol)

/* A file that is being read, line by line, into a structure. */
typedef struct prov__structure_reader {
    const char *path;
    size_t line;    /* the number of the current line, from 1 */
    const char *at; /* in the current line, which ends with a NUL */
    char *rest;     /* the lines after it */
    prov_structure structure;
    prov_atom *atoms; /* the structure's, but writable; the owner of the reader frees them */
} prov__structure_reader;

/* Moves to the first word of the next line. Past the end of the file, each line is empty. */
void prov__reader_next_line(prov__structure_reader *reader);

/* Fails with the file, the line, and `what` should have been there. */
int prov__reader_expected(const prov__structure_reader *reader, const char *what);

/* Checks the number of atoms that the file gives, and makes room for them. */
int prov__reader_allocate(prov__structure_reader *reader, double atom_count);

/* The start of the word after the one at `at`, or the end of the line. */
const char *prov__next_word(const char *at);

/* As prov__take_numbers(), but each must be a whole word, so that "1,5" is not taken for 1. */
bool prov__take_number_words(double *out, size_t count, const char **at);

/* Reads an element's symbol in any letter case. It may name a potential too, as "Fe_pv" and
 * "Si/8f3a" do in a POSCAR. */
bool prov__parse_symbol(char out[PROV__SYMBOL_SIZE], const char *at);

/* Writes a line for each cell vector. */
void prov__put_cell(FILE *file, const prov_structure *structure);

/* Writes a line for each atom: its symbol and its position. */
void prov__put_atoms(FILE *file, const prov_structure *structure);

#endif
