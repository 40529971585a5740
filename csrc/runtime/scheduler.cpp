#include "runtime/scheduler.hpp"

#include <algorithm>
#include <stdexcept>
#include <system_error>

namespace mvrc {

bool Task::ready() const {
  return !running_ && !cancelled_ && done_ < steps_ &&
         std::ranges::all_of(
             inputs_,
             [this](const Input& input) {
               return input.task->done_ >= std::min(done_ + input.lead, input.task->steps_);
             });
}

Scheduler::Scheduler(int threads, bool tracing) : tracing_(tracing) {
  try {
    for (int i = 1; i < threads; ++i) {
      workers_.emplace_back([this] {
        Lock lock(mutex_);
        work_until(lock, [] { return false; });
      });
    }
  } catch (const std::system_error&) {
    stop();
    throw std::invalid_argument("the system cannot start that many threads; lower --threads");
  }
}

void Scheduler::stop() {
  {
    const Lock lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& worker : workers_) worker.join();
  workers_.clear();
  while (!queue_.empty()) retire(*queue_.back());
}

void Scheduler::submit(const std::shared_ptr<Task>& task) {
  const Lock lock(mutex_);
  task->id_ = submitted_++;
  queue_.insert(std::ranges::upper_bound(queue_, task->kind_, {}, &Task::kind_), task);
  if (tracing_) {
    auto& record = trace_.tasks.emplace_back();
    record.analysis = task->kind_ == Task::Kind::kAnalysis;
    for (const auto& input : task->inputs_) record.inputs.emplace_back(input.task->id_, input.lead);
    record_event(false, *task);
  }
  changed_.notify_one();
}

void Scheduler::wait(const Task& task) {
  Lock lock(mutex_);
  if (tracing_) record_event(true, task);
  work_until(lock, [&] { return task.done_ == task.steps_ || task.cancelled_; });
  last_event_ = Clock::now();
  if (failure_) std::rethrow_exception(failure_);
  if (task.done_ < task.steps_) throw std::logic_error("waiting for a task that was stopped");
}

void Scheduler::cancel(Task& task) {
  Lock lock(mutex_);
  task.cancelled_ = true;
  changed_.wait(lock, [&] { return !task.running_; });
  retire(task);
}

Trace Scheduler::trace() {
  const Lock lock(mutex_);
  return trace_;
}

template <class Finished>
void Scheduler::work_until(Lock& lock, Finished finished) {
  std::shared_ptr<Task> task;
  while (!stopping_ && !finished()) {
    if (!task || !task->ready()) {  // staying with a task keeps its data in this core's cache
      const auto next = std::ranges::find_if(queue_, &Task::ready);
      task = next == queue_.end() ? nullptr : *next;
    }
    if (task) {
      run_one_step(lock, *task);
    } else {
      changed_.wait(lock);
    }
  }
}

void Scheduler::run_one_step(Lock& lock, Task& task) {
  task.running_ = true;
  lock.unlock();
  const auto start = Clock::now();
  std::exception_ptr failure;
  try {
    task.run_step(task.done_);
  } catch (...) {
    failure = std::current_exception();
  }
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  lock.lock();
  task.running_ = false;
  task.seconds_ += seconds;
  if (tracing_) trace_.tasks[task.id_].step_seconds.push_back(seconds);
  if (failure) {
    failure_ = failure;
    stopping_ = true;
  } else if (++task.done_ == task.steps_) {
    retire(task);
  }
  changed_.notify_all();
}

void Scheduler::retire(Task& task) {
  task.inputs_.clear();
  std::erase_if(queue_, [target = &task](const auto& queued) { return queued.get() == target; });
}

void Scheduler::record_event(bool waits, const Task& task) {
  const auto now = Clock::now();
  trace_.events.push_back({waits, task.id_, std::chrono::duration<double>(now - last_event_).count()});
  last_event_ = now;
}

}  // namespace mvrc
