/* Reading a line of POSIX shell without running it.
 *
 * One lexer says what each character means. It is offered in two forms: as the words of the line,
 * and as the quotes that are open at some point of it. Neither expands anything, and neither is a
 * parser of the shell's grammar. */
#ifndef PROV__TEXT_SHELL_LEXER_H
#define PROV__TEXT_SHELL_LEXER_H

#include "base/buffer.h"

/* ---- The words of a line ---- */

typedef enum prov__shell_role {
    PROV__SHELL_ORDINARY,   /* a command's name, or an argument */
    PROV__SHELL_KEYWORD,    /* a word such as "then" or "exec", which a command may follow */
    PROV__SHELL_ASSIGNMENT, /* any word with "=" in it */
    PROV__SHELL_REDIRECTED  /* it follows "<" or ">" */
} prov__shell_role;

/* Set `rest` to the line and zero the others. Clear `text` when done. */
typedef struct prov__shell_words {
    const char *rest; /* what has not been read yet */

    /* The latest word. */
    prov__buffer text; /* without its quotes and backslashes */
    prov__shell_role role;
    bool after_separator; /* a new command began between the word before and this one */
} prov__shell_words;

/* Reads the next word. *found is false at the end of the line.
 *
 * A substitution within double quotes is taken as text, and comments and here-documents are taken
 * as commands. The keys of commands depend on these words, so a change here changes hashes. */
int prov__shell_next_word(bool *found, prov__shell_words *words);

/* ---- The quotes that are open ---- */

#define PROV__SHELL_NESTING_MAX 32

/* Zeroed at the start of a line. */
typedef struct prov__shell_nesting {
    char closers[PROV__SHELL_NESTING_MAX]; /* what will close each open quote or parenthesis */
    size_t depth;
    /* The line has had something with quoting rules of its own: a backquote, $((, $', << or #. Or
     * it nests too deeply. From there on, the open quotes are not known. */
    bool uncertain;
} prov__shell_nesting;

/* Follows the line over the character at `at`, which is not its end. Returns how many characters
 * that took: two for an escape or for "$(", else one. */
size_t prov__shell_follow(prov__shell_nesting *nesting, const char *at);

/* The quote character that is in force, or 0 outside quotes. */
char prov__shell_open_quote(const prov__shell_nesting *nesting);

#endif
