/* Cutting the text of a table into rows of fields. */
#ifndef PROV__PIPELINE_READ_CSV_ROWS_H
#define PROV__PIPELINE_READ_CSV_ROWS_H

#include "base/strings.h"

/* The separator of a table whose columns any run of spaces divides. */
#define PROV__CSV_SPACES ' '

typedef struct prov__csv_reader {
    const char *at;
    const char *file_name;
    char separator;
    int next_line;       /* the number of the line that the next row begins on */
    int row_line;        /* and of the one that the current row began on */
    const char *comment; /* the latest one, from after its "#"; NULL if there was none */
    int comment_line;
} prov__csv_reader;

/* It starts zeroed. Its owner clears `fields`. */
typedef struct prov__csv_row {
    prov__strings fields;
    size_t used;   /* how many there are, up to the last that holds anything */
    size_t indent; /* how many spaces begin its line */
    bool begins_quoted;
} prov__csv_row;

/* Begins to read a text, and finds its separator. */
prov__csv_reader prov__csv_begin(const char *text, const char *file_name);

/* Replaces `row` by the next that is neither empty nor a comment. At the end, row->used is 0. */
int prov__csv_next_row(prov__csv_row *row, prov__csv_reader *reader);

/* Fails with the current row's line, a problem, the text that has it, and a remedy. */
int prov__csv_fail(const prov__csv_reader *reader, const char *problem, const char *text,
                   const char *remedy);

#endif
