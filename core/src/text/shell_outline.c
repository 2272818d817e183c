#include "text/shell_outline.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"

#define DEPTH_MAX 32

#define DIGITS             "0123456789"
#define NAME_CHARACTERS    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_" DIGITS
#define SPECIAL_PARAMETERS "@*#?-$!"
#define WORD_ENDS          " \t\n;&|()<>"

/* One whose body begins after the next newline. */
typedef struct here_document {
    char *delimiter; /* NULL if none is awaited */
    bool is_expanded;
    bool strips_tabs;
} here_document;

typedef struct reader {
    prov__shell_outline *outline;
    const char *at;
    here_document awaited;
    int depth;
    int open_loops;
    bool has_functions;
} reader;

/* What ends a list of commands. */
typedef enum list_end {
    END_OF_TEXT,
    PARENTHESIS,
    END_OF_BRANCH /* of a case: ";;" or "esac" */
} list_end;

static int read_list(reader *line, list_end end);
static int read_dollar(reader *line);

/* ---- Moving along ---- */

/* Skips the rest of the text, so that every loop ends. It is no error, and so returns PROV_OK. */
static int give_up(reader *line, const char *obstacle)
{
    if (!line->outline->obstacle)
        line->outline->obstacle = obstacle;
    line->at = "";
    return PROV_OK;
}

static bool is_among(char character, const char *set)
{
    return character != '\0' && strchr(set, character);
}

static bool ends_word(char character)
{
    return character == '\0' || is_among(character, WORD_ENDS);
}

static bool take(reader *line, const char *text)
{
    if (!prov__starts_with(line->at, text))
        return false;
    line->at += strlen(text);
    return true;
}

static bool is_at_keyword(const reader *line, const char *keyword)
{
    return prov__starts_with(line->at, keyword) && ends_word(line->at[strlen(keyword)]);
}

static bool take_keyword(reader *line, const char *keyword)
{
    return is_at_keyword(line, keyword) && take(line, keyword);
}

static bool is_at_process_substitution(const reader *line)
{
    return is_among(line->at[0], "<>") && line->at[1] == '(';
}

static bool is_at_word(const reader *line)
{
    return !ends_word(*line->at) || is_at_process_substitution(line);
}

/* Also skips continued lines, and a comment up to its newline. */
static void skip_blanks(reader *line)
{
    do
        line->at += strspn(line->at, " \t");
    while (take(line, "\\\n"));

    if (*line->at == '#')
        line->at += strcspn(line->at, "\n");
}

size_t prov__shell_name_length(const char *text)
{
    return is_among(*text, DIGITS) ? 0 : strspn(text, NAME_CHARACTERS);
}

static int note_assignment(reader *line, const char *name, size_t length)
{
    char *copy = strndup(name, length);

    if (!copy)
        return prov__fail_memory();
    return prov__strings_adopt(&line->outline->assigned, copy);
}

/* ---- Expansions ---- */

/* Reads the commands of a substitution, to which no here-document outside it belongs. */
static int read_substitution(reader *line, list_end end)
{
    here_document outer = line->awaited;

    line->awaited = (here_document){0};
    int rc = read_list(line, end);

    if (line->awaited.delimiter)
        give_up(line, "a here-document without an end");
    free(line->awaited.delimiter);
    line->awaited = outer;
    return rc;
}

/* Reads the next `length` characters as a text of their own. */
static int read_apart(reader *line, size_t length, int (*read)(reader *))
{
    const char *after = line->at + length;
    char *text = strndup(line->at, length);

    if (!text)
        return prov__fail_memory();

    line->at = text;
    int rc = read(line);
    line->at = line->outline->obstacle ? "" : after;
    free(text);
    return rc;
}

static int read_backquoted_text(reader *line)
{
    return read_substitution(line, END_OF_TEXT);
}

/* After the opening backquote. */
static int read_backquotes(reader *line)
{
    size_t length = strcspn(line->at, "`\\");

    if (line->at[length] != '`')
        return give_up(line, "a backslash within backquotes, or an unclosed one");

    int rc = read_apart(line, length, read_backquoted_text);
    take(line, "`");
    return rc;
}

/* After "((". */
static int read_arithmetic(reader *line)
{
    size_t open = 0;
    int rc;

    while (*line->at && !is_among(*line->at, "'\"`\\")) {
        if (open == 0 && take(line, "))"))
            return PROV_OK;
        if (open == 0 && *line->at == ')')
            break;

        if (take(line, "$")) {
            if ((rc = read_dollar(line)) < 0)
                return rc;
        } else if (take(line, "(")) {
            open++;
        } else if (take(line, ")")) {
            open--;
        } else {
            line->at++;
        }
    }
    return give_up(line, "unusual arithmetic");
}

/* After "${". Shells disagree on what quotes mean in here. */
static int read_braced_parameter(reader *line)
{
    static const char obstacle[] = "an unusual ${...}";
    int rc;

    if (line->at[0] == '#' && prov__shell_name_length(line->at + 1) > 0)
        line->at++;

    const char *name = line->at;
    size_t length = is_among(*name, SPECIAL_PARAMETERS) ? 1 : strspn(name, NAME_CHARACTERS);
    line->at += length;
    if (length == 0 || !is_among(*line->at, "}:-+?=#%/^,["))
        return give_up(line, obstacle);

    bool assigns = take(line, "=") || take(line, ":=");
    if (assigns && (rc = note_assignment(line, name, length)) < 0)
        return rc;

    while (!take(line, "}")) {
        if (!*line->at || is_among(*line->at, "'\"`\\{("))
            return give_up(line, obstacle);

        if (!take(line, "$"))
            line->at++;
        else if ((rc = read_dollar(line)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int read_expansion(reader *line)
{
    if (take(line, "(("))
        return read_arithmetic(line);
    if (take(line, "("))
        return read_substitution(line, PARENTHESIS);
    if (take(line, "{"))
        return read_braced_parameter(line);
    if (*line->at == '[' || prov__starts_with(line->at, "\\\n"))
        return give_up(line, "an unusual use of $");

    if (is_among(*line->at, SPECIAL_PARAMETERS))
        line->at++;
    return PROV_OK;
}

/* After "$". The name of a plain variable is left to be read as text. */
static int read_dollar(reader *line)
{
    if (line->depth == DEPTH_MAX)
        return give_up(line, "very deep nesting");

    line->depth++;
    int rc = read_expansion(line);
    line->depth--;
    return rc;
}

/* ---- Words ---- */

static void add_unknown(prov__buffer *word)
{
    const char unknown = PROV__SHELL_UNKNOWN;

    prov__buffer_add(word, &unknown, 1);
}

/* Reads one character, escape or expansion. A backslash protects those among `escapable`, or any
 * character if that is NULL. */
static int read_piece(prov__buffer *word, reader *line, const char *escapable)
{
    if (take(line, "\\\n"))
        return PROV_OK;
    if (take(line, "$")) {
        add_unknown(word);
        return read_dollar(line);
    }
    if (take(line, "`")) {
        add_unknown(word);
        return read_backquotes(line);
    }

    if (line->at[0] == '\\' && line->at[1] && (!escapable || is_among(line->at[1], escapable)))
        line->at++;
    prov__buffer_add(word, line->at, 1);
    line->at++;
    return PROV_OK;
}

static int read_double_quotes(prov__buffer *word, reader *line)
{
    int rc;

    while (!take(line, "\"")) {
        if (!*line->at)
            return give_up(line, "an unclosed quote");
        if ((rc = read_piece(word, line, "$`\"\\")) < 0)
            return rc;
    }
    return PROV_OK;
}

static int read_single_quotes(prov__buffer *word, reader *line)
{
    const char *end = strchr(line->at, '\'');

    if (!end)
        return give_up(line, "an unclosed quote");
    prov__buffer_add(word, line->at, (size_t)(end - line->at));
    line->at = end + 1;
    return PROV_OK;
}

/* After "$'". Only in some shells does a backslash protect the closing quote. */
static int read_dollar_quotes(prov__buffer *word, reader *line)
{
    const char *end = strchr(line->at, '\'');

    if (end && end[-1] == '\\')
        return give_up(line, "an escaped quote within $'...'");
    add_unknown(word);
    return read_single_quotes(word, line);
}

/* Whether the next character, which is not quoted, makes its word a pattern or the like. */
static bool is_at_pattern(const reader *line, const prov__buffer *word)
{
    if (*line->at == '[')
        return !is_at_keyword(line, "[") && !is_at_keyword(line, "[[");
    if (*line->at == '{')
        return line->at[1] != '}';
    if (*line->at == '~')
        return word->size == 0;
    return is_among(*line->at, "*?");
}

static int read_part_of_word(prov__buffer *word, reader *line)
{
    if (take(line, "'"))
        return read_single_quotes(word, line);
    if (take(line, "$'"))
        return read_dollar_quotes(word, line);
    if (take(line, "\""))
        return read_double_quotes(word, line);
    if (take(line, "<(") || take(line, ">(")) {
        add_unknown(word);
        return read_substitution(line, PARENTHESIS);
    }

    if (is_at_pattern(line, word))
        add_unknown(word);
    return read_piece(word, line, NULL);
}

/* The caller frees *out. */
static int read_word(char **out, reader *line)
{
    prov__buffer word = {0};
    int rc;

    *out = NULL;
    if (!is_at_word(line))
        give_up(line, "unusual syntax");

    while (is_at_word(line)) {
        if ((rc = read_part_of_word(&word, line)) < 0) {
            prov__buffer_clear(&word);
            return rc;
        }
    }
    return prov__buffer_take(out, &word);
}

/* For a word that matters only by the substitutions in it. */
static int pass_word(reader *line)
{
    char *word;
    int rc = read_word(&word, line);

    free(word);
    return rc;
}

/* ---- Here-documents and other redirections ---- */

static int read_expanded_body(reader *line)
{
    prov__buffer ignored = {0};
    int rc = PROV_OK;

    /* It could join two lines into the delimiter, or hide one. */
    if (strstr(line->at, "\\\n"))
        return give_up(line, "a continued line in a here-document");

    while (*line->at && rc == PROV_OK)
        rc = read_piece(&ignored, line, "$`\\");
    prov__buffer_clear(&ignored);
    return rc;
}

/* The start of the line that ends the body, or NULL if that is not certain. */
static const char *find_end_of_body(const here_document *document, const char *body)
{
    const char *start = body;

    for (;;) {
        const char *text = document->strips_tabs ? start + strspn(start, "\t") : start;

        if (prov__starts_with(text, document->delimiter)) {
            const char *after = text + strlen(document->delimiter);

            if (*after == '\n' || *after == '\0')
                return start;
            /* Within a substitution, bash takes this for the end too. */
            if (after[strcspn(after, ")\n")] == ')')
                return NULL;
        }

        const char *newline = strchr(start, '\n');
        if (!newline)
            return NULL;
        start = newline + 1;
    }
}

/* After a newline. */
static int read_awaited_body(reader *line)
{
    here_document document = line->awaited;
    int rc = PROV_OK;

    if (!document.delimiter)
        return PROV_OK;

    const char *end = find_end_of_body(&document, line->at);
    free(document.delimiter);
    line->awaited = (here_document){0};
    if (!end)
        return give_up(line, "a here-document without an end");

    if (document.is_expanded)
        rc = read_apart(line, (size_t)(end - line->at), read_expanded_body);
    else
        line->at = end;
    line->at += strcspn(line->at, "\n");
    return rc;
}

/* After "<<". */
static int await_here_document(reader *line)
{
    bool strips_tabs = take(line, "-");
    char *delimiter;
    int rc;

    skip_blanks(line);
    const char *written = line->at;
    if ((rc = read_word(&delimiter, line)) < 0)
        return rc;

    size_t length = line->outline->obstacle ? 0 : (size_t)(line->at - written);
    if (length == 0 || memchr(written, '\n', length) || strchr(delimiter, PROV__SHELL_UNKNOWN) ||
        line->awaited.delimiter) {
        free(delimiter);
        return give_up(line, "an unusual here-document");
    }

    /* Any quoting makes the delimiter shorter than it was written. */
    line->awaited = (here_document){
        .delimiter = delimiter,
        .is_expanded = strlen(delimiter) == length,
        .strips_tabs = strips_tabs,
    };
    return PROV_OK;
}

static bool is_at_redirection(const reader *line)
{
    const char *sign = line->at + strspn(line->at, DIGITS);

    return is_among(sign[0], "<>") && sign[1] != '(';
}

static int read_redirection(reader *line)
{
    static const char *const signs[] = {"<<<", "<&", "<>", "<", ">>", ">&", ">|", ">"};

    line->at += strspn(line->at, DIGITS);
    if (!prov__starts_with(line->at, "<<<") && take(line, "<<"))
        return await_here_document(line);

    for (size_t i = 0; i < PROV__COUNT(signs); i++)
        if (take(line, signs[i]))
            break;
    skip_blanks(line);
    return pass_word(line);
}

/* Skips blanks and newlines, with the here-documents that follow those. */
static int skip_lines(reader *line)
{
    int rc;

    skip_blanks(line);
    while (take(line, "\n")) {
        if ((rc = read_awaited_body(line)) < 0)
            return rc;
        skip_blanks(line);
    }
    return PROV_OK;
}

/* ---- Simple commands ---- */

static int read_word_or_assignment(prov__strings *words, reader *line)
{
    size_t length = prov__shell_name_length(line->at);
    const char *after = line->at + length;
    char *word;
    int rc;

    if (words->count == 0 && length > 0 && (*after == '=' || prov__starts_with(after, "+="))) {
        if ((rc = note_assignment(line, line->at, length)) < 0)
            return rc;
        return pass_word(line);
    }

    if ((rc = read_word(&word, line)) < 0)
        return rc;
    return prov__strings_adopt(words, word);
}

static int read_words(prov__strings *words, reader *line)
{
    /* To bash "&>" is a redirection, and to other shells the end of the command. */
    bool may_have_ended = false;
    int rc = PROV_OK;

    while (rc == PROV_OK) {
        skip_blanks(line);
        if (prov__starts_with(line->at, "&>")) {
            may_have_ended = true;
            line->at++;
        }

        if (is_at_redirection(line))
            rc = read_redirection(line);
        else if (!is_at_word(line))
            break;
        else if (may_have_ended)
            rc = give_up(line, "a word after &>");
        else
            rc = read_word_or_assignment(words, line);
    }
    return rc;
}

/* Takes the words, unless it fails. */
static int add_command(reader *line, prov__strings *words)
{
    prov__shell_outline *outline = line->outline;
    int rc;

    if ((rc = PROV__RESERVE(outline)) < 0)
        return rc;

    outline->items[outline->count++] = (prov__shell_command){
        .words = *words,
        .is_out_of_order = line->open_loops > 0 || line->has_functions,
    };
    *words = (prov__strings){0};
    return PROV_OK;
}

/* After "NAME (". The body is then read as any other command. */
static int read_function_heading(reader *line, const prov__strings *words)
{
    skip_blanks(line);
    if (words->count != 1 || !take(line, ")"))
        return give_up(line, "an array or an unusual parenthesis");

    line->has_functions = true;
    return PROV_OK;
}

static int read_simple_command(reader *line)
{
    prov__strings words = {0};
    int rc = read_words(&words, line);

    if (rc == PROV_OK && take(line, "("))
        rc = read_function_heading(line, &words);
    else if (rc == PROV_OK && words.count > 0)
        rc = add_command(line, &words);
    prov__strings_clear(&words);
    return rc;
}

/* ---- Compound commands ---- */

/* After "for", and up to "do". */
static int read_for_heading(reader *line)
{
    int rc;

    skip_blanks(line);
    if (take(line, "(("))
        return read_arithmetic(line);

    size_t length = prov__shell_name_length(line->at);
    if (length == 0 || !ends_word(line->at[length]))
        return give_up(line, "an unusual loop");
    if ((rc = note_assignment(line, line->at, length)) < 0)
        return rc;
    line->at += length;

    if ((rc = skip_lines(line)) < 0)
        return rc;
    if (!take_keyword(line, "in"))
        return PROV_OK;

    skip_blanks(line);
    while (is_at_word(line)) {
        if ((rc = pass_word(line)) < 0)
            return rc;
        skip_blanks(line);
    }
    return PROV_OK;
}

static int read_case_branch(reader *line)
{
    int rc;

    take(line, "(");
    do {
        skip_blanks(line);
        if ((rc = pass_word(line)) < 0)
            return rc;
        skip_blanks(line);
    } while (take(line, "|"));

    if (!take(line, ")"))
        return give_up(line, "an unusual case");
    return read_list(line, END_OF_BRANCH);
}

/* After "case". */
static int read_case(reader *line)
{
    int rc;

    skip_blanks(line);
    if ((rc = pass_word(line)) < 0)
        return rc;
    if ((rc = skip_lines(line)) < 0)
        return rc;
    if (!take_keyword(line, "in"))
        return give_up(line, "an unusual case");

    while (!line->outline->obstacle) {
        if ((rc = skip_lines(line)) < 0)
            return rc;
        if (take_keyword(line, "esac"))
            break;
        if ((rc = read_case_branch(line)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Takes a keyword that says nothing but when the commands after it run. */
static bool take_plain_keyword(reader *line)
{
    static const char *const keywords[] = {"if", "then", "else", "elif", "fi", "do", "!", "{", "}"};

    for (size_t i = 0; i < PROV__COUNT(keywords); i++)
        if (take_keyword(line, keywords[i]))
            return true;
    return false;
}

/* Reads what stands where a command may begin. */
static int read_command(reader *line)
{
    if (take(line, ";") || take(line, "&") || take(line, "|") || take_plain_keyword(line))
        return PROV_OK;

    if (take_keyword(line, "while") || take_keyword(line, "until")) {
        line->open_loops++;
        return PROV_OK;
    }
    if (take_keyword(line, "for")) {
        line->open_loops++;
        return read_for_heading(line);
    }
    if (line->open_loops > 0 && take_keyword(line, "done")) {
        line->open_loops--;
        return PROV_OK;
    }
    if (take_keyword(line, "case"))
        return read_case(line);

    if (take(line, "(("))
        return give_up(line, "((, which is arithmetic only in some shells");
    if (take(line, "("))
        return read_list(line, PARENTHESIS);
    if (take(line, ")"))
        return give_up(line, "an unmatched parenthesis");
    return read_simple_command(line);
}

static bool take_end(reader *line, list_end end)
{
    if (end == PARENTHESIS)
        return take(line, ")");
    if (end == END_OF_BRANCH)
        return take(line, ";;") || is_at_keyword(line, "esac");
    return *line->at == '\0';
}

static int read_commands(reader *line, list_end end)
{
    int rc;

    for (;;) {
        if ((rc = skip_lines(line)) < 0)
            return rc;
        if (take_end(line, end))
            return PROV_OK;

        if (!*line->at)
            return give_up(line, "an unclosed parenthesis or case");
        if (prov__starts_with(line->at, ";&"))
            return give_up(line, "an unusual case");
        if ((rc = read_command(line)) < 0)
            return rc;
    }
}

static int read_list(reader *line, list_end end)
{
    if (line->depth == DEPTH_MAX)
        return give_up(line, "very deep nesting");

    line->depth++;
    int rc = read_commands(line, end);
    line->depth--;
    return rc;
}

int prov__shell_outline_read(prov__shell_outline *out, const char *line)
{
    reader whole = {.outline = out, .at = line};

    return read_substitution(&whole, END_OF_TEXT);
}

void prov__shell_outline_clear(prov__shell_outline *outline)
{
    for (size_t i = 0; i < outline->count; i++)
        prov__strings_clear(&outline->items[i].words);
    free(outline->items);
    prov__strings_clear(&outline->assigned);
    *outline = (prov__shell_outline){0};
}
