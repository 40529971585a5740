#include "runtime/scheduler.hpp"

#include <algorithm>
#include <stdexcept>
#include <system_error>

namespace mvrc {
namespace {

// Waking a thread takes about as long as a short step does, so one idle thread first polls for this long.
constexpr std::chrono::microseconds kPolling{150};

}  // namespace

double Task::seconds() const {
  double total = seconds_;
  for (const auto& helper : helpers_) total += helper->seconds_;
  return total;
}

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
    announce_change();
  }
  for (std::thread& worker : workers_) worker.join();
  workers_.clear();
  while (!queue_.empty()) retire(*queue_.back());
}

void Scheduler::submit(const std::shared_ptr<Task>& task) {
  const Lock lock(mutex_);
  task->id_ = submitted_++;
  for (const auto& helper : task->helpers_) helper->id_ = submitted_++;
  enqueue(task);
  for (const auto& helper : task->helpers_) enqueue(helper);
  announce_change();
}

void Scheduler::enqueue(const std::shared_ptr<Task>& task) {
  queue_.insert(std::ranges::upper_bound(queue_, task->kind_, {}, &Task::kind_), task);
  if (tracing_) {
    auto& record = trace_.tasks.emplace_back();
    record.analysis = task->kind_ == Task::Kind::kAnalysis;
    for (const auto& input : task->inputs_) record.inputs.emplace_back(input.task->id_, input.lead);
    record_event(false, *task);
  }
}

void Scheduler::wait(const Task& task) {
  Lock lock(mutex_);
  if (tracing_) record_event(true, task);
  work_until(lock, [&] { return task.done_ == task.steps_ || task.cancelled_; });
  last_event_ = Clock::now();
  if (failure_) std::rethrow_exception(failure_);
  if (task.done_ < task.steps_) throw std::logic_error("waiting for a task that was stopped");
}

bool Scheduler::has_finished(const Task& task) {
  const Lock lock(mutex_);
  return task.done_ == task.steps_;
}

void Scheduler::cancel(Task& task) {
  Lock lock(mutex_);
  std::vector<Task*> parts{&task};
  for (const auto& helper : task.helpers_) parts.push_back(helper.get());
  for (Task* part : parts) part->cancelled_ = true;
  changed_.wait(lock, [&] { return std::ranges::none_of(parts, &Task::running_); });
  for (Task* part : parts) retire(*part);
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
      await_change(lock);
    }
  }
}

void Scheduler::await_change(Lock& lock) {
  const uint32_t seen = changes_;
  if (!polling_) {
    polling_ = true;
    lock.unlock();
    for (const auto end = Clock::now() + kPolling; changes_ == seen && Clock::now() < end;)
      std::this_thread::yield();
    while (changes_ != seen && !lock.try_lock()) std::this_thread::yield();
    if (!lock.owns_lock()) lock.lock();
    polling_ = false;
  }
  changed_.wait(lock, [&] { return changes_ != seen; });
}

void Scheduler::announce_change() {
  ++changes_;
  changed_.notify_all();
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
  announce_change();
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
