/* Answers that are costly to get, and that the processes of one batch or pipeline share. Several
 * threads may use one memo. If memory is short, an answer is simply not remembered. */
#ifndef PROV__IDENTITY_MEMO_H
#define PROV__IDENTITY_MEMO_H

#include <prov/json.h>
#include <pthread.h>

typedef struct prov__memo {
    pthread_mutex_t guard;
    json_t *answers; /* from each question to its answer; NULL until there is one */
} prov__memo;

/* clang-format off */
#define PROV__MEMO_INIT {.guard = PTHREAD_MUTEX_INITIALIZER}
/* clang-format on */

/* Works out an answer, which the caller frees. */
typedef int prov__answer_fn(char **out, void *context);

/* Gives a copy of the answer to `question`, calling `ask` only the first time. Other threads wait
 * meanwhile. With a NULL memo, it asks every time. */
int prov__memo_ask(char **out, prov__memo *memo, const char *question, prov__answer_fn *ask,
                   void *context);

/* A copy of the answer to `question`, or NULL if there is none. `memo` may be NULL. */
char *prov__memo_recall(prov__memo *memo, const char *question);

/* Remembers a copy of an answer. */
void prov__memo_note(prov__memo *memo, const char *question, const char *answer);

/* Forgets all answers. No other thread may be using the memo. */
void prov__memo_clear(prov__memo *memo);

#endif
