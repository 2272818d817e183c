/* Answers that are costly to get, and that the processes of one batch or pipeline share. */
#ifndef PROV__IDENTITY_MEMO_H
#define PROV__IDENTITY_MEMO_H

#include <prov/json.h>
#include <pthread.h>

typedef struct prov__memo {
    pthread_mutex_t guard;
    json_t *answers;
} prov__memo;

#define PROV__MEMO_INIT                                                                            \
    {                                                                                              \
        PTHREAD_MUTEX_INITIALIZER, NULL                                                            \
    }

typedef int prov__answer_fn(char **out, void *context);

/* Gives a copy of the answer to `question`, asking only the first time. `memo` may be NULL. */
int prov__memo_ask(char **out, prov__memo *memo, const char *question, prov__answer_fn *ask,
                   void *context);
/* The same in two steps, which lock nothing in between. The first gives NULL for no answer. */
char *prov__memo_recall(prov__memo *memo, const char *question);
void prov__memo_note(prov__memo *memo, const char *question, const char *answer);
void prov__memo_clear(prov__memo *memo);

#endif
