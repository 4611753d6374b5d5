services:
  db:
    shm_size: 128mb
