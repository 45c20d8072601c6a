"""What a run or a sweep writes, resumes and loads."""
