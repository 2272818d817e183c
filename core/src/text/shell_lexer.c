#include "text/shell_lexer.h"

#include <string.h>

#include "base/array.h"
#include "base/strings.h"

/* ---- The lexer ---- */

/* A token is one character, apart from an escape, which is two. */
typedef enum token {
    END,
    TEXT,
    ESCAPE, /* a backslash, and the character that it protects */
    OPENING_QUOTE,
    CLOSING_QUOTE,
    DOLLAR,
    BACKQUOTE,

    /* These occur only outside quotes. */
    BLANK,
    SEPARATOR,
    REDIRECTION,
    OPENING_PARENTHESIS,
    CLOSING_PARENTHESIS,
    HASH
} token;

static token unquoted_token(char character)
{
    switch (character) {
    case '\'':
    case '"':
        return OPENING_QUOTE;
    case ' ':
    case '\t':
        return BLANK;
    case '\n':
    case ';':
    case '&':
    case '|':
        return SEPARATOR;
    case '<':
    case '>':
        return REDIRECTION;
    case '(':
        return OPENING_PARENTHESIS;
    case ')':
        return CLOSING_PARENTHESIS;
    case '#':
        return HASH;
    default:
        return TEXT;
    }
}

/* The token at `at`, where `quote` is the quote character in force, or 0. */
static token token_at(const char *at, char quote)
{
    if (*at == '\0')
        return END;
    if (*at == quote)
        return CLOSING_QUOTE;
    if (quote == '\'')
        return TEXT;

    if (*at == '\\')
        return at[1] ? ESCAPE : TEXT;
    if (*at == '$')
        return DOLLAR;
    if (*at == '`')
        return BACKQUOTE;
    return quote ? TEXT : unquoted_token(*at);
}

/* ---- The words of a line ---- */

static bool begins_command(token next)
{
    return next == SEPARATOR || next == OPENING_PARENTHESIS || next == BACKQUOTE;
}

static bool separates_words(token next)
{
    return next == BLANK || next == REDIRECTION || next == CLOSING_PARENTHESIS ||
           begins_command(next);
}

/* Moves to the next word. Returns whether a redirection comes before it. */
static bool skip_to_word(prov__shell_words *words)
{
    bool redirected = false;

    words->after_separator = false;
    for (;; words->rest++) {
        token next = token_at(words->rest, 0);

        if (!separates_words(next))
            return redirected;
        if (next == REDIRECTION)
            redirected = true;

        /* In ">&2" and ">|file", the second character is part of the redirection. */
        if (begins_command(next) && !redirected)
            words->after_separator = true;
    }
}

static int read_word(prov__shell_words *words)
{
    char quote = 0;

    /* Even an empty word, such as '', must be a string. */
    prov__buffer_truncate(&words->text, 0);
    prov__buffer_add(&words->text, "", 0);

    for (;; words->rest++) {
        token next = token_at(words->rest, quote);

        if (next == END || (!quote && separates_words(next)))
            return prov__buffer_check(&words->text);

        if (next == OPENING_QUOTE) {
            quote = *words->rest;
        } else if (next == CLOSING_QUOTE) {
            quote = 0;
        } else {
            if (next == ESCAPE)
                words->rest++;
            prov__buffer_add(&words->text, words->rest, 1);
        }
    }
}

static prov__shell_role role_of(const char *word)
{
    static const char *const keywords[] = {"if", "then", "else", "elif",    "while", "until",
                                           "do", "!",    "{",    "command", "exec"};

    if (strchr(word, '='))
        return PROV__SHELL_ASSIGNMENT;
    for (size_t i = 0; i < PROV__COUNT(keywords); i++)
        if (strcmp(word, keywords[i]) == 0)
            return PROV__SHELL_KEYWORD;
    return PROV__SHELL_ORDINARY;
}

int prov__shell_next_word(bool *found, prov__shell_words *words)
{
    bool redirected = skip_to_word(words);
    int rc;

    *found = *words->rest != '\0';
    if (!*found)
        return PROV_OK;

    if ((rc = read_word(words)) < 0)
        return rc;
    words->role = redirected ? PROV__SHELL_REDIRECTED : role_of(words->text.bytes);
    return PROV_OK;
}

/* ---- The quotes that are open ---- */

static bool is_in_parentheses(const prov__shell_nesting *nesting)
{
    return nesting->depth > 0 && nesting->closers[nesting->depth - 1] == ')';
}

char prov__shell_open_quote(const prov__shell_nesting *nesting)
{
    if (nesting->depth == 0 || is_in_parentheses(nesting))
        return 0;
    return nesting->closers[nesting->depth - 1];
}

static bool has_own_quoting_rules(token next, const char *at)
{
    if (next == DOLLAR)
        return prov__starts_with(at, "$((") || prov__starts_with(at, "$'");
    if (next == REDIRECTION)
        return prov__starts_with(at, "<<");
    return next == BACKQUOTE || next == HASH;
}

size_t prov__shell_follow(prov__shell_nesting *nesting, const char *at)
{
    token next = token_at(at, prov__shell_open_quote(nesting));
    bool substitution = next == DOLLAR && at[1] == '(';

    if (next == ESCAPE)
        return 2;
    if (has_own_quoting_rules(next, at))
        nesting->uncertain = true;

    if (next == CLOSING_QUOTE || (next == CLOSING_PARENTHESIS && is_in_parentheses(nesting)))
        nesting->depth--;
    else if (nesting->depth == PROV__SHELL_NESTING_MAX)
        nesting->uncertain = true;
    else if (substitution || next == OPENING_PARENTHESIS)
        nesting->closers[nesting->depth++] = ')';
    else if (next == OPENING_QUOTE)
        nesting->closers[nesting->depth++] = *at;
    return substitution ? 2 : 1;
}
